# Turns what users pass into dense arrays whose sizes have been checked.

function dense(::Type{T}, name::String, values::AbstractArray)::Array{T} where {T}
    values isa Array{T} && return values
    bad = findfirst(value -> !(value isa Real && (T === Float64 || isinteger(value))), values)
    if bad !== nothing
        wanted = T === Float64 ? "real numbers" : "integers"
        throw(ArgumentError("$name holds $(repr(values[bad])) at $bad; it must hold $wanted"))
    end
    return copyto!(Array{T}(undef, size(values)), values)
end

const OneOrMany = Union{Real, AbstractVector}

numbers(::String, value::Real) = Float64[value]
numbers(name::String, values::AbstractVector) = dense(Float64, name, values)

function columns(name::String, values::AbstractVecOrMat, rows::Int, T::Type = Float64)::Array
    array = dense(T, name, values)
    size(array, 1) == rows && return array
    throw(DimensionMismatch("$name has $(size(array, 1)) rows; it must have $rows"))
end

function require_size(name::String, values::AbstractArray, wanted::Dims)::Nothing
    size(values) == wanted && return nothing
    throw(DimensionMismatch("$name has size $(size(values)); it must have size $wanted"))
end

# A vector for a vector, and a matrix for a matrix.
output_like(input::Array, rows::Int) = Array{Float64}(undef, rows, size(input)[2:end]...)

# Calls `raw(leading..., nrhs, x, ldx, y, ldy)` and returns y.
function map_columns(raw::Function, leading::Tuple, x::Array{Float64}, rows::Int = size(x, 1))
    y = output_like(x, rows)
    call(raw, leading..., size(x, 2), x, size(x, 1), y, rows)
    return y
end

struct Points
    n::Int
    d::Int
    layout::Tuple{Array{Float64}, Int, Int} # the array, its point stride and its coordinate stride
end

function Points(x::AbstractVecOrMat, dims::Integer)
    dims in (1, 2) || throw(ArgumentError("dims is $dims; use 1 for points in rows, 2 in columns"))
    array = dense(Float64, "points", x)
    rows, cols = size(array, 1), size(array, 2)
    in_rows = dims == 1 || array isa Vector
    return in_rows ? Points(rows, cols, (array, 1, rows)) : Points(cols, rows, (array, rows, 1))
end

# New points for a tree or a model.
function points_for(object, x::AbstractVecOrMat, dims::Integer)::Points
    points, d = Points(x, dims), count_of(object, :d)
    points.d == d && return points
    throw(DimensionMismatch("the new points have $(points.d) coordinates; the data has $d"))
end
