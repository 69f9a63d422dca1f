# A Gaussian process at new points.

# The number of new points, and the arguments that both raw functions begin with.
function new_data(gp::GaussianProcess, x::AbstractVecOrMat, design::Design, dims::Integer)
    points, p = points_for(gp, x, dims), count_of(gp, :p)
    X = design_matrix(design, points.n)
    if size(X, 2) != p
        throw(DimensionMismatch("design has $(size(X, 2)) columns; the model's has $p"))
    end
    return (points.n, (gp.handle, points.n, points.layout..., X, points.n))
end

"""
    predict(gp, points; design = nothing, variance = false, dims = 1)

The kriged mean at new points, or with `variance = true` a named tuple of `mean` and `variance`.
The variance includes the uncertainty of `β` and leaves out the nugget.
"""
function predict(
    gp::GaussianProcess,
    x::AbstractVecOrMat;
    design::Design = nothing,
    variance::Bool = false,
    dims::Integer = 1,
)
    m, leading = new_data(gp, x, design, dims)
    mean, variances = zeros(m), variance ? zeros(m) : C_NULL
    call(Raw.invaskit_gp_predict, leading..., mean, variances)
    return variance ? (mean = mean, variance = variances) : mean
end

"""
    simulate(gp, points, nsim = 1; design = nothing, seed = rand(Int32), rng = nothing, dims = 1)

A matrix of `nsim` draws at new points, given the data. They come from `rng` if there is one, and
otherwise from `seed`.
"""
function simulate(
    gp::GaussianProcess,
    x::AbstractVecOrMat,
    nsim::Integer = 1;
    design::Design = nothing,
    seed::Integer = rand(Int32),
    rng::Union{Nothing, AbstractRNG} = nothing,
    dims::Integer = 1,
)
    m, leading = new_data(gp, x, design, dims)
    draws, rows = Matrix{Float64}(undef, m, nsim), count_of(gp, :n) + m
    normals = rng === nothing ? C_NULL : randn(rng, rows, size(draws, 2))
    call(Raw.invaskit_gp_simulate, leading..., seed, size(draws, 2), normals, rows, draws, m)
    return draws
end
