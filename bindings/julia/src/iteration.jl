# Iterative solves and measures of error. The option `operator` chooses the matrix: "exact",
# "compressed" or "corrected".

"""
    iterative_solve(K + λ * I, b; preconditioner = nothing, residual = 1e-8, options...)

Solves by CG or GMRES, with the exact kernel matrix unless `operator` says otherwise. Returns a
named tuple: `x`, and the `iterations` and true relative `residuals` of each column.
"""
function iterative_solve(
    K::KernelMatrix,
    b::AbstractVecOrMat;
    preconditioner::Union{Nothing, KernelFactorization} = nothing,
    residual::Real = 1.0e-8,
    options...,
)
    rhs = columns("b", b, K.n)
    nrhs = size(rhs, 2)
    x, iterations, residuals = similar(rhs), zeros(Int64, nrhs), zeros(nrhs)
    factors = preconditioner === nothing ? C_NULL : preconditioner.handle
    system = (K.handle, length(K.shift), K.shift, factors, Float64(residual), options_from(options))
    call(Raw.invaskit_iterate, system..., nrhs, rhs, K.n, x, K.n, iterations, residuals)
    return (; x, iterations, residuals)
end

"""
    residual_norms(K + λ * I, x, b; options...)

`norm(b - (K + λ * I) * x) / norm(b)` for each column, by default on sampled rows of the exact matrix.
"""
function residual_norms(K::KernelMatrix, x::AbstractVecOrMat, b::AbstractVecOrMat; options...)
    solution, rhs = columns("x", x, K.n), columns("b", b, K.n)
    require_size("x", solution, size(rhs))
    norms = zeros(size(rhs, 2))
    system = (K.handle, length(K.shift), K.shift, options_from(options))
    call(Raw.invaskit_residual, system..., length(norms), rhs, K.n, solution, K.n, norms)
    return norms
end

"The relative error of a product with a random vector, on sampled rows of the exact matrix."
function matvec_error(K::KernelMatrix; options...)
    return call_for(Float64, Raw.invaskit_matvec_error, K.handle, options_from(options))
end

"The relative error of a random vector that is multiplied by the factored matrix and solved for."
function inverse_error(F::KernelFactorization; options...)
    return call_for(Float64, Raw.invaskit_inverse_error, F.handle, options_from(options))
end
