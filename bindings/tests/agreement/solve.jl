# The Julia program of compare.py.
using InvASKIT, LinearAlgebra

function solve(points, y)
    K = KernelMatrix(Kernel(:exponential; variance = 16.40771, lengthscale = 4 / 3), points)
    F = cholesky(K + 0.05I)
    return (logdet(F), F \ y, K * y)
end

input = reshape(reinterpret(Float64, read(ARGS[1])), :, 3)
points, y = input[:, 1:2], input[:, 3]
for _ in 1:parse(Int, ARGS[3])
    GC.gc()
    println(@elapsed answer = solve(points, y))
    write(ARGS[2], answer...)
end
