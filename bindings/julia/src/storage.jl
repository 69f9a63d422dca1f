# Freeing objects early, and keeping them in files and streams.

const Storable = Union{KernelFactorization, KernelRidge, GaussianProcess}
const Owner = Union{Context, Kernel, Tree, KernelMatrix, Storable}

"Gives back an object's memory without waiting for the garbage collector. Further use throws."
Base.close(object::Owner) = close(object.handle)
Base.isopen(object::Owner) = isopen(object.handle)

storage(::Type{KernelFactorization}) = (
    kind = Raw.invaskit_factors,
    save = Raw.invaskit_factors_save,
    load = Raw.invaskit_factors_load,
    serialize = Raw.invaskit_factors_serialize,
    deserialize = Raw.invaskit_factors_deserialize,
)

storage(::Type{KernelRidge}) = (
    kind = Raw.invaskit_ridge,
    save = Raw.invaskit_ridge_save,
    load = Raw.invaskit_ridge_load,
    serialize = Raw.invaskit_ridge_serialize,
    deserialize = Raw.invaskit_ridge_deserialize,
)

storage(::Type{GaussianProcess}) = (
    kind = Raw.invaskit_gp,
    save = Raw.invaskit_gp_save,
    load = Raw.invaskit_gp_load,
    serialize = Raw.invaskit_gp_serialize,
    deserialize = Raw.invaskit_gp_deserialize,
)

"""
    save_model(path_or_io, model)

Writes a factorization, ridge model or Gaussian process. A path is replaced atomically.
"""
function save_model(path::AbstractString, model::T) where {T <: Storable}
    return call(storage(T).save, model.handle, String(path))
end

function save_model(io::IO, model::T) where {T <: Storable}
    serialize = storage(T).serialize
    bytes = Vector{UInt8}(undef, call_for(Int64, serialize, model.handle, 0, C_NULL))
    call_for(Int64, serialize, model.handle, length(bytes), bytes)
    write(io, bytes)
    return nothing
end

"""
    load_model(T, path_or_io; context)

Reads what [`save_model`](@ref) wrote, from a file or from the rest of a stream. `T` is
`KernelFactorization`, `KernelRidge` or `GaussianProcess`.
"""
function load_model(
    ::Type{T},
    source::Union{AbstractString, IO};
    context::Context = DEFAULT_CONTEXT[],
) where {T <: Storable}
    raws = storage(T)
    source isa IO || return T(create(raws.kind, raws.load, context.handle, String(source)))
    bytes = read(source)
    return T(create(raws.kind, raws.deserialize, context.handle, length(bytes), bytes))
end
