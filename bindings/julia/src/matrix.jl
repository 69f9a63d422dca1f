"""
    KernelMatrix(kernel, points; dims = 1, context, options...)
    KernelMatrix(kernel, tree; options...)

The compressed kernel matrix of some points. It has `*`, `mul!`, `\\`, `factorize` and `cholesky`.
`K + λ * I` and `K + Diagonal(v)` share its storage. Reading an entry costs a product for each new
column.

# Examples
```julia
K = KernelMatrix(Kernel(:gaussian; lengthscale = 0.1), rand(10_000, 2); tolerance = 1e-7)
x = cholesky(K + 0.1I) \\ randn(10_000)
```
"""
struct KernelMatrix <: AbstractMatrix{Float64}
    handle::Handle{Raw.invaskit_matrix}
    tree::Tree
    n::Int
    shift::Vector{Float64} # added to the diagonal: 1 value or n
    last_column::Base.RefValue{Tuple{Int, Vector{Float64}}}
end

function KernelMatrix(handle::Handle, tree::Tree, n::Int, shift::Vector{Float64})
    return KernelMatrix(handle, tree, n, shift, Ref((0, Float64[])))
end

function KernelMatrix(kernel::Kernel, points::TreeOrPoints; settings...)
    tree, options = tree_and_options(points; settings...)
    arguments = (tree.handle, kernel.handle, options)
    handle = create(Raw.invaskit_matrix, Raw.invaskit_skeletonize, arguments...)
    return KernelMatrix(handle, tree, count_of(tree, :n), [0.0])
end

Base.size(K::KernelMatrix) = (K.n, K.n)
LinearAlgebra.issymmetric(K::KernelMatrix) = result(K, :symmetric) == 1
LinearAlgebra.ishermitian(K::KernelMatrix) = issymmetric(K)
Base.adjoint(K::KernelMatrix) = issymmetric(K) ? K : Adjoint(K)
Base.transpose(K::KernelMatrix) = issymmetric(K) ? K : Transpose(K)

function shifted(K::KernelMatrix, shift::OneOrMany)::KernelMatrix
    return KernelMatrix(K.handle, K.tree, K.n, K.shift .+ numbers("the diagonal", shift))
end

Base.:+(K::KernelMatrix, J::UniformScaling{<:Real}) = shifted(K, J.λ)
Base.:+(K::KernelMatrix, D::Diagonal) = shifted(K, columns("the diagonal", D.diag, K.n))
Base.:+(D::Diagonal, K::KernelMatrix) = K + D

function add_shift!(y::Array{Float64}, K::KernelMatrix, x::AbstractVecOrMat)
    return iszero(K.shift) ? y : (y .+= K.shift .* x)
end

function product(K::KernelMatrix, x::AbstractVecOrMat)::Array{Float64}
    input = columns("x", x, K.n)
    return add_shift!(map_columns(Raw.invaskit_matvec, (K.handle,), input), K, input)
end

function product!(y::AbstractVecOrMat, K::KernelMatrix, x::AbstractVecOrMat, α::Number, β::Number)
    require_size("y", y, size(x))
    Kx = product(K, x)
    return iszero(β) ? (y .= α .* Kx) : (y .= α .* Kx .+ β .* y)
end

# LinearAlgebra has methods of its own for these right factors, which would be ambiguous.
const RIGHT_FACTORS = (
    AbstractMatrix,
    Diagonal,
    LinearAlgebra.AbstractTriangular,
    Adjoint{<:Any, <:AbstractVecOrMat},
    Transpose{<:Any, <:AbstractVecOrMat},
)

Base.:*(K::KernelMatrix, x::AbstractVector) = product(K, x)
function LinearAlgebra.mul!(
    y::AbstractVector,
    K::KernelMatrix,
    x::AbstractVector,
    α::Number,
    β::Number,
)
    return product!(y, K, x, α, β)
end

for T in RIGHT_FACTORS
    @eval Base.:*(K::KernelMatrix, x::$T) = product(K, x)
    @eval function LinearAlgebra.mul!(
        y::AbstractMatrix,
        K::KernelMatrix,
        x::$T,
        α::Number,
        β::Number,
    )
        return product!(y, K, x, α, β)
    end
end

Base.Matrix(K::KernelMatrix) = product(K, Matrix(1.0I, K.n, K.n))

const COLUMN_LOCK = ReentrantLock()

function Base.getindex(K::KernelMatrix, i::Int, j::Int)
    checkbounds(K, i, j)
    index, column = lock(() -> K.last_column[], COLUMN_LOCK)
    index == j && return column[i]
    computed = product(K, (1:K.n) .== j)
    lock(() -> K.last_column[] = (j, computed), COLUMN_LOCK)
    return computed[i]
end

"""
    treecode_product(K, x; corrected = false, at = nothing, dims = 1)

`K * x` by the ASKIT treecode; `corrected` treats the leaves of a point's neighbours exactly. With
new points `at`, it is the kernel sum at those, to which the diagonal of `K + λ * I` adds nothing.
"""
function treecode_product(
    K::KernelMatrix,
    x::AbstractVecOrMat;
    corrected::Bool = false,
    at::Union{Nothing, AbstractVecOrMat} = nothing,
    dims::Integer = 1,
)
    raws = (Raw.invaskit_treecode_matvec, Raw.invaskit_treecode_predict)
    y = kernel_sum(raws, (K.handle, corrected), K.tree, x, at, dims)
    return at === nothing ? add_shift!(y, K, x) : y
end

function form_summary(object)::String
    n, form = count_of(object, :n), result(object, :symmetric) == 1 ? "symmetric" : "one-sided"
    return "$n×$n, $form, $(Base.format_bytes(count_of(object, :bytes)))"
end

function matrix_summary(K::KernelMatrix)::String
    iszero(K.shift) && return form_summary(K)
    return form_summary(K) * (length(K.shift) == 1 ? ", plus $(K.shift[1])I" : ", plus a diagonal")
end

Base.show(io::IO, K::KernelMatrix) = describe(io, K, matrix_summary)
Base.show(io::IO, ::MIME"text/plain", K::KernelMatrix) = show(io, K)
