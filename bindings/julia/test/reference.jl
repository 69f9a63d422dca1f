# One small problem, and its exact matrices computed without the library.

Random.seed!(1)
const n = 400
const points = rand(n, 2)
const fresh = rand(30, 2)
const λ = 0.1
const b = randn(n)
const B = randn(n, 3)

covariance(p, q) = 2exp(-norm(p - q) / 0.3)
exact_block(f, x, y) = [f(x[i, :], y[j, :]) for i in axes(x, 1), j in axes(y, 1)]

const exact = exact_block(covariance, points, points)
const cross = exact_block(covariance, fresh, points)
const A = exact + λ * I

const kernel = Kernel(:exponential; variance = 2, lengthscale = 0.3)
const tight = (tolerance = 1.0e-11, leaf_size = 50)
const K = KernelMatrix(kernel, points; tight...)
const F = cholesky(K + λ * I)

near(found, wanted) = size(found) == size(wanted) && isapprox(found, wanted; rtol = 1.0e-6)

function thrown(body)
    try
        body()
    catch failure
        return failure
    end
    return nothing
end
