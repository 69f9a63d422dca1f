# Ownership of the library's handles, and the one route by which they are passed to it.

"""
    InvASKITError

A failure in the library. `status` is one of `InvASKIT.Raw.INVASKIT_ERROR_*`. A bad argument or
option throws an `ArgumentError` instead.
"""
struct InvASKITError <: Exception
    status::Cint
    message::String
end

Base.showerror(io::IO, failure::InvASKITError) = print(io, "InvASKITError: ", failure.message)

# `users` counts the owner and each call in progress, so that `close` from a callback or from
# another thread cannot free what a call is reading. `roots` keeps callbacks alive.
mutable struct Handle{T}
    pointer::Ptr{T}
    owned::Threads.Atomic{Int}
    users::Threads.Atomic{Int}
    roots::Vector{Any}
end

# Serialization turns every pointer into NULL.
Base.isopen(handle::Handle) = handle.owned[] == 1 && handle.pointer != C_NULL
Base.unsafe_convert(::Type{Ptr{T}}, handle::Handle{T}) where {T} = handle.pointer
Base.deepcopy_internal(handle::Handle, ::IdDict) = handle

function Base.close(handle::Handle)
    Threads.atomic_xchg!(handle.owned, 0) == 1 && release(handle)
    return nothing
end

function acquire(@nospecialize(handle::Handle))
    while isopen(handle)
        users = handle.users[]
        users > 0 && Threads.atomic_cas!(handle.users, users, users + 1) == users && return handle
    end
    throw(ArgumentError(
        "this object was closed, or came through Serialization; keep models with save_model",
    ))
end

# How many handles have been freed, apart from the small ones that nearly every call leaves behind.
const FREED = Threads.Atomic{Int}(0)
const SmallHandle = Union{Handle{Raw.invaskit_options}, Handle{Raw.invaskit_kernel}}

function release(@nospecialize(handle::Handle))
    Threads.atomic_sub!(handle.users, 1) == 1 || return nothing
    handle isa SmallHandle || Threads.atomic_add!(FREED, 1)
    return destroy(handle.pointer)
end

# A function and its arguments. They are untyped so that what follows is compiled only once.
struct Deferred <: Function
    f::Any
    arguments::Vector{Any}
end

(deferred::Deferred)() = deferred.f(deferred.arguments...)

# Calls `f` with the handles among its arguments held. Ctrl-C must not unwind through C, so it waits.
# A task that yields in a callback must resume on the same thread, so it is made sticky.
function holding(@nospecialize(f), arguments::Vector{Any})
    held, task = Any[], current_task()
    was_sticky, task.sticky = task.sticky, true
    try
        for argument in arguments
            argument isa Handle && push!(held, acquire(argument))
        end
        return disable_sigint(Deferred(f, arguments))
    finally
        task.sticky = was_sticky
        for handle in held
            release(handle)
        end
    end
end

# A callback runs in the task that called the library, and leaves its exception there.
const CALLBACK_FAILURE = :invaskit_callback_failure

# Runs a callback's body so that nothing unwinds through C. Returns 0, or 1 after an exception.
function guarded(body::Function)::Cint
    haskey(task_local_storage(), CALLBACK_FAILURE) && return 1
    try
        reenable_sigint(body)
        return 0
    catch failure
        task_local_storage(CALLBACK_FAILURE, failure)
        return 1
    end
end

function with_message(@nospecialize(raw), @nospecialize(arguments...))::Tuple{Cint, String}
    status = raw(arguments...)::Cint
    return (status, status == 0 ? "" : unsafe_string(Raw.invaskit_last_error()))
end

# The collector does not see the library's memory, so dead handles may have used up the limit.
function attempt(arguments::Vector{Any})::Tuple{Cint, String}
    freed = FREED[]
    outcome = holding(with_message, arguments)
    outcome[1] == Raw.INVASKIT_ERROR_MEMORY || return outcome
    GC.gc()
    return FREED[] > freed ? holding(with_message, arguments) : outcome
end

warn(message::String) = @warn message

function report(status::Cint, message::String)::Nothing
    storage = task_local_storage()
    haskey(storage, CALLBACK_FAILURE) && throw(pop!(storage, CALLBACK_FAILURE))
    if status == Raw.INVASKIT_ERROR_ARGUMENT || status == Raw.INVASKIT_ERROR_OPTION
        throw(ArgumentError(message))
    end
    status < 0 && throw(InvASKITError(status, message))
    status > 0 && Base.invokelatest(warn, message)
    return nothing
end

# Calls a raw function that returns a status.
@noinline function call(@nospecialize(arguments...))::Nothing
    return report(attempt(Any[arguments...])...)
end

# Calls a raw function whose last argument is a `T` that it fills in.
@noinline function call_for(::Type{T}, @nospecialize(arguments...))::T where {T <: Number}
    value = Ref{T}(0)
    call(arguments..., value)
    return value[]
end

# Calls a raw function whose last argument is a new handle.
@noinline function create(::Type{T}, @nospecialize(arguments...))::Handle{T} where {T}
    made, roots = Ref{Ptr{T}}(C_NULL), Any[]
    passed = push!(Any[arguments...], made)
    for argument in passed
        argument isa Handle && append!(roots, argument.roots)
    end
    handle = Handle{T}(C_NULL, Threads.Atomic{Int}(1), Threads.Atomic{Int}(1), roots)
    finalizer(close, handle)
    try
        report(attempt(passed)...)
    finally
        handle.pointer = made[] # also when a late Ctrl-C follows success, so that it is freed
    end
    return handle
end

# The texts that `raw(handle, index)` gives, from index `first` until it gives NULL.
function texts(raw::Function, handle::Handle, first::Int)::Vector{String}
    return holding(Any[handle]) do held
        found = String[]
        while (text = raw(held, first + length(found))) != C_NULL
            push!(found, unsafe_string(text))
        end
        found
    end
end

destroy(pointer::Ptr{Raw.invaskit_context}) = Raw.invaskit_context_destroy(pointer)
destroy(pointer::Ptr{Raw.invaskit_options}) = Raw.invaskit_options_destroy(pointer)
destroy(pointer::Ptr{Raw.invaskit_kernel}) = Raw.invaskit_kernel_destroy(pointer)
destroy(pointer::Ptr{Raw.invaskit_tree}) = Raw.invaskit_tree_destroy(pointer)
destroy(pointer::Ptr{Raw.invaskit_matrix}) = Raw.invaskit_matrix_destroy(pointer)
destroy(pointer::Ptr{Raw.invaskit_factors}) = Raw.invaskit_factors_destroy(pointer)
destroy(pointer::Ptr{Raw.invaskit_ridge}) = Raw.invaskit_ridge_destroy(pointer)
destroy(pointer::Ptr{Raw.invaskit_gp}) = Raw.invaskit_gp_destroy(pointer)

getter(::Handle{Raw.invaskit_context}) = Raw.invaskit_context_get
getter(::Handle{Raw.invaskit_tree}) = Raw.invaskit_tree_get
getter(::Handle{Raw.invaskit_matrix}) = Raw.invaskit_matrix_get
getter(::Handle{Raw.invaskit_factors}) = Raw.invaskit_factors_get
getter(::Handle{Raw.invaskit_ridge}) = Raw.invaskit_ridge_get
getter(::Handle{Raw.invaskit_gp}) = Raw.invaskit_gp_get

namer(::Handle{Raw.invaskit_context}) = Raw.invaskit_context_result_name
namer(::Handle{Raw.invaskit_tree}) = Raw.invaskit_tree_result_name
namer(::Handle{Raw.invaskit_matrix}) = Raw.invaskit_matrix_result_name
namer(::Handle{Raw.invaskit_factors}) = Raw.invaskit_factors_result_name
namer(::Handle{Raw.invaskit_ridge}) = Raw.invaskit_ridge_result_name
namer(::Handle{Raw.invaskit_gp}) = Raw.invaskit_gp_result_name

const Name = Union{Symbol, AbstractString}

"""
    result(object, name) -> Float64
    result(object) -> Dict{Symbol, Float64}

A size, rank, time or error estimate of a context, tree, matrix, factorization or model, such as
`result(F, :residual_estimate)`; or all of them.
"""
function result(object, name::Name)::Float64
    return call_for(Float64, getter(object.handle), object.handle, String(name))
end

function result(object)::Dict{Symbol, Float64}
    listed = texts(namer(object.handle), object.handle, 0)
    return Dict(Symbol(name) => result(object, name) for name in listed)
end

count_of(object, name::Symbol) = Int(result(object, name))

# Shows the type's name and what `details(object)` says, which needs an open handle.
function describe(io::IO, object, details::Function)
    text = isopen(object.handle) ? details(object) : "closed"
    return print(io, nameof(typeof(object)), "(", text, ")")
end
