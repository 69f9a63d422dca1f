"""
    Context(; progress, log, threads, pin, simd, memory_limit)

Threads and callbacks, for the keyword `context` of other constructors. `progress(phase, fraction)`
and `log(message)` run in the calling task. An exception in either, or Ctrl-C, cancels the call and
is thrown from it.
"""
struct Context
    handle::Handle{Raw.invaskit_context}
end

const DEFAULT_CONTEXT = Ref{Context}()

# The `user` pointer of a callback that calls `f`, valid as long as something holds `roots`.
function user_pointer(roots::Vector{Any}, f)::Ptr{Cvoid}
    box = Ref{Any}(f)
    push!(roots, box)
    return pointer_from_objref(box)
end

user_function(user::Ptr{Cvoid}) = unsafe_pointer_to_objref(user)[]

function on_progress(user::Ptr{Cvoid}, phase::Cstring, fraction::Cdouble)::Cint
    return guarded(() -> user_function(user)(unsafe_string(phase), fraction))
end

function on_log(user::Ptr{Cvoid}, message::Cstring)::Nothing
    guarded(() -> user_function(user)(unsafe_string(message)))
    return nothing
end

# There is always a progress callback, because that is where Ctrl-C is noticed.
function Context(; progress = (_, _) -> nothing, log = nothing, options...)
    handle = create(Raw.invaskit_context, Raw.invaskit_context_create, Raw.INVASKIT_ABI_VERSION)
    call(Raw.invaskit_context_configure, handle, options_from(options; for_context = true))
    user = user_pointer(handle.roots, progress)
    call(Raw.invaskit_context_set_progress, handle, Raw.@invaskit_progress_fn(on_progress), user)
    if log !== nothing
        user = user_pointer(handle.roots, log)
        call(Raw.invaskit_context_set_log, handle, Raw.@invaskit_log_fn(on_log), user)
    end
    return Context(handle)
end

"The instruction set in use: \"avx512\", \"avx2\" or \"portable\"."
simd(context::Context) = unsafe_string(holding(Raw.invaskit_context_simd, Any[context.handle]))

"The system's `cpu` and `numa_node` numbers for each thread, were it pinned."
function placement(context::Context)
    return map(1:count_of(context, :threads)) do thread
        cpu, numa_node = Ref{Int64}(0), Ref{Int64}(0)
        call(Raw.invaskit_context_placement, context.handle, thread - 1, cpu, numa_node)
        (cpu = cpu[], numa_node = numa_node[])
    end
end

function Base.show(io::IO, context::Context)
    return describe(io, context, c -> "threads = $(count_of(c, :threads)), simd = $(simd(c))")
end
