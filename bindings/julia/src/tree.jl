"""
    Tree(points; dims = 1, context, options...)

Points, partitioned and with their neighbours, for use with several kernels. They are the rows of
`points`, its columns with `dims = 2`, or the entries of a vector.
"""
struct Tree
    handle::Handle{Raw.invaskit_tree}
end

function Tree(
    x::AbstractVecOrMat;
    dims::Integer = 1,
    context::Context = DEFAULT_CONTEXT[],
    options...,
)
    points = Points(x, dims)
    arguments = (context.handle, points.n, points.d, points.layout..., options_from(options))
    return Tree(create(Raw.invaskit_tree, Raw.invaskit_tree_create, arguments...))
end

# A tree, and the options that remain for what is built on it.
tree_and_options(tree::Tree; options...) = (tree, options_from(options))

function tree_and_options(
    x::AbstractVecOrMat;
    dims::Integer = 1,
    context::Context = DEFAULT_CONTEXT[],
    options...,
)
    return (Tree(x; dims, context, options...), options_from(options))
end

const TreeOrPoints = Union{Tree, AbstractVecOrMat}

# A kernel sum over the tree's points, evaluated at them or at new points.
function kernel_sum(raws::NTuple{2, Function}, leading::Tuple, tree::Tree, x, at, dims::Integer)
    weights = columns("x", x, count_of(tree, :n))
    at === nothing && return map_columns(raws[1], leading, weights)
    points = points_for(tree, at, dims)
    return map_columns(raws[2], (leading..., points.n, points.layout...), weights, points.n)
end

"""
    exact_product(kernel, tree, x; at = nothing, dims = 1)

`K * x` to rounding, without storing `K`. With new points `at`, the product is `K(at, tree) * x`.
"""
function exact_product(
    kernel::Kernel,
    tree::Tree,
    x::AbstractVecOrMat;
    at::Union{Nothing, AbstractVecOrMat} = nothing,
    dims::Integer = 1,
)
    raws = (Raw.invaskit_exact_matvec, Raw.invaskit_exact_predict)
    return kernel_sum(raws, (tree.handle, kernel.handle), tree, x, at, dims)
end

function Base.show(io::IO, tree::Tree)
    return describe(io, tree, t -> "$(count_of(t, :n)) points in $(count_of(t, :d)) dimensions")
end
