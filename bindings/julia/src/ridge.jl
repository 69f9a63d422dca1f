"""
    KernelRidge(kernel, points, y, λ; classifier = false, residual = 1e-3, dims = 1, context, options...)

Kernel ridge regression: solves `(K + λ * I) * w = y` with the exact `K`, to the relative
`residual`. With `classifier = true`, `y` holds integer labels. See [`predict`](@ref),
[`classify`](@ref), [`weights`](@ref), [`classes`](@ref) and [`refit`](@ref).
"""
struct KernelRidge
    handle::Handle{Raw.invaskit_ridge}
end

const RIDGE_RESIDUAL = 1.0e-3

function ridge_targets(y::AbstractVecOrMat, n::Int, classifier::Bool)
    if classifier
        require_size("y", y, (n,))
        return (Raw.invaskit_ridge_fit_classes, (columns("y", y, n, Int64),))
    end
    targets = columns("y", y, n)
    return (Raw.invaskit_ridge_fit, (size(targets, 2), targets, n))
end

function KernelRidge(
    kernel::Kernel,
    x::AbstractVecOrMat,
    y::AbstractVecOrMat,
    λ::Real;
    classifier::Bool = false,
    residual::Real = RIDGE_RESIDUAL,
    dims::Integer = 1,
    context::Context = DEFAULT_CONTEXT[],
    options...,
)
    points = Points(x, dims)
    raw, targets = ridge_targets(y, points.n, classifier)
    data = (context.handle, points.n, points.d, points.layout..., targets...)
    settings = (kernel.handle, Float64(λ), Float64(residual), options_from(options))
    return KernelRidge(create(Raw.invaskit_ridge, raw, data..., settings...))
end

"""
    refit(ridge, λ; residual = 1e-3, options...)

The model of the same data with another `λ`, reusing the tree and the skeletons.
"""
function refit(ridge::KernelRidge, λ::Real; residual::Real = RIDGE_RESIDUAL, options...)
    arguments = (ridge.handle, Float64(λ), Float64(residual), options_from(options))
    return KernelRidge(create(Raw.invaskit_ridge, Raw.invaskit_ridge_refit, arguments...))
end

function ridge_output(raw::Function, ridge::KernelRidge, rows::Int, leading...)::Array{Float64}
    values = Matrix{Float64}(undef, rows, count_of(ridge, :outputs))
    call(raw, ridge.handle, leading..., values, rows)
    return size(values, 2) == 1 ? vec(values) : values
end

"""
    predict(ridge, points; dims = 1)

The regression at new points: a vector for one output, otherwise a matrix.
"""
function predict(ridge::KernelRidge, x::AbstractVecOrMat; dims::Integer = 1)
    points = points_for(ridge, x, dims)
    return ridge_output(Raw.invaskit_ridge_predict, ridge, points.n, points.n, points.layout...)
end

"""
    classify(ridge, points; dims = 1)

A classifier's labels for new points.
"""
function classify(ridge::KernelRidge, x::AbstractVecOrMat; dims::Integer = 1)
    points = points_for(ridge, x, dims)
    labels = Vector{Int64}(undef, points.n)
    call(Raw.invaskit_ridge_classify, ridge.handle, points.n, points.layout..., labels)
    return labels
end

"The weights of a ridge model: a vector for one output, otherwise a matrix."
weights(ridge::KernelRidge) = ridge_output(Raw.invaskit_ridge_weights, ridge, count_of(ridge, :n))

"A classifier's labels, in rising order."
classes(ridge::KernelRidge) = filled(Raw.invaskit_ridge_classes, ridge, :classes, Int64)

function ridge_summary(ridge::KernelRidge)::String
    residual = round(result(ridge, :residual); sigdigits = 2)
    return "n = $(count_of(ridge, :n)), outputs = $(count_of(ridge, :outputs)), residual = $residual"
end

Base.show(io::IO, ridge::KernelRidge) = describe(io, ridge, ridge_summary)
