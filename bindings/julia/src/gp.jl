"""
    GaussianProcess(kernel, points, y; nugget, design = nothing, dims = 1, context, options...)

The model `y ~ N(design * β, K + Diagonal(nugget))` at the given parameters, with `β` by generalised
least squares. `points` may be a [`Tree`](@ref), and `nugget` is one variance or one a point.
Without a `design` the mean is zero; `ones(n)` gives a constant one.

[`fit`](@ref) estimates the parameters. `Kernel(gp)` and `factorize(gp)` give the model's parts.
"""
struct GaussianProcess
    handle::Handle{Raw.invaskit_gp}
end

const Design = Union{Nothing, AbstractVecOrMat}

design_matrix(::Nothing, rows::Int) = zeros(rows, 0)
design_matrix(design::AbstractVecOrMat, rows::Int) = columns("design", design, rows)

function gp_from(
    raw::Function,
    kernel::Kernel,
    points::TreeOrPoints,
    y::AbstractVector;
    nugget::OneOrMany,
    design::Design = nothing,
    settings...,
)::GaussianProcess
    tree, options = tree_and_options(points; settings...)
    n, noise = count_of(tree, :n), numbers("nugget", nugget)
    X = design_matrix(design, n)
    data = (length(noise), noise, columns("y", y, n), size(X, 2), X, n)
    handle = create(Raw.invaskit_gp, raw, tree.handle, kernel.handle, data..., options)
    return GaussianProcess(handle)
end

function GaussianProcess(kernel::Kernel, points::TreeOrPoints, y::AbstractVector; settings...)
    return gp_from(Raw.invaskit_gp_create, kernel, points, y; settings...)
end

"""
    fit(GaussianProcess, kernel, points, y; nugget, design, options...)

The model of greatest likelihood. The nugget and any kernel parameter that is not given start from
values taken from the data.
"""
function fit(
    ::Type{GaussianProcess},
    kernel::Kernel,
    points::TreeOrPoints,
    y::AbstractVector;
    nugget::OneOrMany = Float64[],
    settings...,
)
    return gp_from(Raw.invaskit_gp_fit, kernel, points, y; nugget, settings...)
end

"The parameters of a Gaussian process, in order, as pairs of name and value."
function parameters(gp::GaussianProcess)
    names = texts(Raw.invaskit_gp_parameter_name, gp.handle, 0)
    return names .=> filled(Raw.invaskit_gp_parameters, gp, :parameters)
end

"The log-likelihood of a Gaussian process."
loglikelihood(gp::GaussianProcess) = result(gp, :log_likelihood)

"The derivative of the log-likelihood in each of the [`parameters`](@ref)."
loglikelihood_gradient(gp::GaussianProcess) = filled(Raw.invaskit_gp_gradient, gp, :parameters)

"""
    update(gp, values)

The model of the same data at other values of the [`parameters`](@ref).
"""
function update(gp::GaussianProcess, values::AbstractVector)
    given = columns("values", values, count_of(gp, :parameters))
    return GaussianProcess(create(Raw.invaskit_gp, Raw.invaskit_gp_update, gp.handle, given))
end

function coefficients_and_covariance(gp::GaussianProcess)
    p = count_of(gp, :p)
    β, covariance = zeros(p), zeros(p, p)
    call(Raw.invaskit_gp_coefficients, gp.handle, β, covariance, p)
    return (β, covariance)
end

"The coefficients `β` of the design."
coef(gp::GaussianProcess) = coefficients_and_covariance(gp)[1]

"The covariance of [`coef`](@ref)."
vcov(gp::GaussianProcess) = coefficients_and_covariance(gp)[2]

"The data less the kriged mean at their points."
residuals(gp::GaussianProcess) = filled(Raw.invaskit_gp_residuals, gp, :n)

function leave_one_out(gp::GaussianProcess)
    return left_out(Raw.invaskit_gp_leave_one_out, count_of(gp, :n), gp.handle)
end

Kernel(gp::GaussianProcess) = Kernel(create(Raw.invaskit_kernel, Raw.invaskit_gp_kernel, gp.handle))

function LinearAlgebra.factorize(gp::GaussianProcess)
    return KernelFactorization(create(Raw.invaskit_factors, Raw.invaskit_gp_factors, gp.handle))
end

function gp_summary(gp::GaussianProcess)::String
    listed = ["$name = $(round(value; sigdigits = 4))" for (name, value) in parameters(gp)]
    likelihood = "log-likelihood = $(round(loglikelihood(gp); digits = 2))"
    return join(["n = $(count_of(gp, :n))"; listed; likelihood], ", ")
end

Base.show(io::IO, gp::GaussianProcess) = describe(io, gp, gp_summary)
