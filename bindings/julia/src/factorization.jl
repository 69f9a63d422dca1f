"""
    factorize(K::KernelMatrix; options...) -> KernelFactorization
    cholesky(K::KernelMatrix; options...) -> KernelFactorization

A factorization with `\\`, `ldiv!`, `logdet`, `logabsdet` and `det`. It warns when its residual
against the exact matrix is above `residual_limit`. `cholesky` requires the symmetric form.
"""
struct KernelFactorization <: Factorization{Float64}
    handle::Handle{Raw.invaskit_factors}
end

function LinearAlgebra.factorize(K::KernelMatrix; options...)
    arguments = (K.handle, length(K.shift), K.shift, options_from(options))
    return KernelFactorization(create(Raw.invaskit_factors, Raw.invaskit_factor, arguments...))
end

function LinearAlgebra.cholesky(K::KernelMatrix; options...)
    issymmetric(K) || throw(ArgumentError("cholesky needs the symmetric form; use factorize"))
    return factorize(K; options...)
end

Base.size(F::KernelFactorization) = (count_of(F, :n), count_of(F, :n))
Base.size(F::KernelFactorization, dimension::Integer) = dimension > 2 ? 1 : size(F)[dimension]

function solve(F::KernelFactorization, b::AbstractVecOrMat)::Array{Float64}
    return map_columns(Raw.invaskit_solve, (F.handle,), columns("b", b, size(F, 1)))
end

Base.:\(F::KernelFactorization, b::AbstractVecOrMat) = solve(F, b)
Base.:\(F::KernelFactorization, b::VecOrMat{ComplexF64}) = complex.(F \ real(b), F \ imag(b))
Base.:\(K::KernelMatrix, b::AbstractVecOrMat) = factorize(K) \ b
LinearAlgebra.ldiv!(F::KernelFactorization, b::AbstractVecOrMat) = copyto!(b, solve(F, b))

for T in (AbstractVector, AbstractMatrix)
    @eval function LinearAlgebra.ldiv!(x::$T, F::KernelFactorization, b::$T)
        require_size("x", x, size(b))
        return copyto!(x, solve(F, b))
    end
end

# LinearAlgebra derives `logdet` and `det` from this.
function LinearAlgebra.logabsdet(F::KernelFactorization)
    log_abs, sign = Ref(0.0), Ref{Cint}(0)
    call(Raw.invaskit_logdet, F.handle, log_abs, sign)
    return (log_abs[], Float64(sign[]))
end

LinearAlgebra.logabsdet(K::KernelMatrix) = logabsdet(factorize(K))
LinearAlgebra.det(K::KernelMatrix) = det(factorize(K))

"""
    sqrt_product(F, x; transpose = false, inverse = false)

`W * x`, where `W * W'` is the factored matrix; or the same with `W'`, `inv(W)` or `inv(W')`.
"""
function sqrt_product(
    F::KernelFactorization,
    x::AbstractVecOrMat;
    transpose::Bool = false,
    inverse::Bool = false,
)
    flags = transpose * Raw.INVASKIT_SQRT_TRANSPOSE + inverse * Raw.INVASKIT_SQRT_INVERSE
    return map_columns(Raw.invaskit_sqrt_apply, (F.handle, flags), columns("x", x, size(F, 1)))
end

"""
    simulate(F, nsim = 1; seed = rand(Int32))

A matrix of `nsim` normal draws with mean zero and the factored matrix as covariance.
"""
function simulate(F::KernelFactorization, nsim::Integer = 1; seed::Integer = rand(Int32))
    draws = Matrix{Float64}(undef, size(F, 1), nsim)
    call(Raw.invaskit_simulate, F.handle, seed, size(draws, 2), draws, size(draws, 1))
    return draws
end

# Calls a raw function whose last argument is a vector that it fills in.
function filled(raw::Function, object, count::Symbol, T::Type = Float64)::Vector
    values = Vector{T}(undef, count_of(object, count))
    call(raw, object.handle, values)
    return values
end

"The diagonal of the inverse of the factored matrix."
inverse_diagonal(F::KernelFactorization) = filled(Raw.invaskit_inverse_diagonal, F, :n)

function left_out(raw::Function, n::Int, leading...)
    residuals, variances, freedom = zeros(n), zeros(n), Ref(0.0)
    call(raw, leading..., residuals, variances, freedom)
    return (; residuals, variances, degrees_of_freedom = freedom[])
end

"""
    leave_one_out(F, y)
    leave_one_out(gp)

A named tuple: the `residuals` of each value predicted from all the others, their `variances`, and
the effective `degrees_of_freedom`.
"""
function leave_one_out(F::KernelFactorization, y::AbstractVector)
    n = size(F, 1)
    return left_out(Raw.invaskit_leave_one_out, n, F.handle, columns("y", y, n))
end

Base.show(io::IO, F::KernelFactorization) = describe(io, F, form_summary)
