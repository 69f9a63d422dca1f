"""
    Kernel(family; fixed = (), free = (), bounds = (), parameters...)
    Kernel(f; symmetric = false, blocks = false, variance = 1)

A kernel. The families are `:gaussian`, `:exponential`, `:matern`, `:rational_quadratic` and
`:polynomial`, and the parameters have the names of the C interface. For [`fit`](@ref), `fixed` and
`free` list names, and `bounds` is like `(lengthscale = (0.1, 10),)`.

`f(x, y)` takes two points, or with `blocks = true` a d×m and a d×n matrix, for which it returns an
m×n matrix. `symmetric = true` promises a symmetric positive semidefinite kernel.

Kernels add with `+`. `kernel[:lengthscale]` reads a parameter, and `kernel["2.variance"]` one of a
sum.

# Examples
```julia
Kernel(:matern; smoothness = 1.5, range = 0.2) + Kernel(:gaussian; lengthscale = [1, 2])
Kernel((x, y) -> exp(-sum(abs, x - y)); symmetric = true)
```
"""
struct Kernel
    handle::Handle{Raw.invaskit_kernel}
end

name_list(names) = names isa Name ? [String(names)] : String[String(name) for name in names]

function configured(handle::Handle; fixed = (), free = (), bounds = (), values...)::Kernel
    for (name, value) in values
        value isa OneOrMany || throw(ArgumentError("$name must be a number or a vector"))
        given = numbers(String(name), value)
        call(Raw.invaskit_kernel_set, handle, String(name), length(given), given)
    end
    for (name, (lower, upper)) in pairs(bounds)
        call(Raw.invaskit_kernel_bound, handle, String(name), Float64(lower), Float64(upper))
    end
    foreach(name -> call(Raw.invaskit_kernel_fix, handle, name, 1), name_list(fixed))
    foreach(name -> call(Raw.invaskit_kernel_fix, handle, name, 0), name_list(free))
    return Kernel(handle)
end

function Kernel(family::Name; settings...)
    handle = create(Raw.invaskit_kernel, Raw.invaskit_kernel_create, String(family))
    return configured(handle; settings...)
end

pairwise(f, x::Matrix, y::Matrix) = [f(a, b) for a in eachcol(x), b in eachcol(y)]

# The function gets copies and returns its own array, so it never sees the library's memory.
function on_block(
    user::Ptr{Cvoid},
    d::Int64,
    m::Int64,
    x::Ptr{Cdouble},
    n::Int64,
    y::Ptr{Cdouble},
    block::Ptr{Cdouble},
    ld::Int64,
)::Cint
    return guarded() do
        targets, sources = copy(unsafe_wrap(Array, x, (d, m))), copy(unsafe_wrap(Array, y, (d, n)))
        values = user_function(user)(targets, sources)
        values isa AbstractMatrix || throw(ArgumentError("the kernel must return a matrix"))
        values = dense(Float64, "the kernel's block", values)
        require_size("the kernel's block", values, (m, n))
        unsafe_wrap(Array, block, (ld, n))[1:m, :] = values
    end
end

# Never INVASKIT_KERNEL_THREAD_SAFE: Julia code cannot run on the library's threads.
function Kernel(f::Function; symmetric::Bool = false, blocks::Bool = false, settings...)
    roots = Any[]
    user = user_pointer(roots, blocks ? f : (x, y) -> pairwise(f, x, y))
    arguments = (Raw.@invaskit_block_fn(on_block), user, symmetric * Raw.INVASKIT_KERNEL_SYMMETRIC)
    handle = create(Raw.invaskit_kernel, Raw.invaskit_kernel_create_callback, arguments...)
    append!(handle.roots, roots)
    return configured(handle; settings...)
end

function Base.:+(a::Kernel, b::Kernel)
    return Kernel(create(Raw.invaskit_kernel, Raw.invaskit_kernel_create_sum, a.handle, b.handle))
end

function Base.getindex(kernel::Kernel, name::Name)
    arguments = (Raw.invaskit_kernel_get, kernel.handle, String(name))
    values = Vector{Float64}(undef, call_for(Int64, arguments..., 0, C_NULL))
    call_for(Int64, arguments..., length(values), values)
    return length(values) == 1 ? values[1] : values
end

"The family of each term of a kernel."
families(kernel::Kernel) = Symbol.(texts(Raw.invaskit_kernel_family, kernel.handle, 1))

Base.show(io::IO, kernel::Kernel) = describe(io, kernel, k -> join(families(k), " + "))
