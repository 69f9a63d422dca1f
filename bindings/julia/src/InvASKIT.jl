"""
Products, factorizations and solves with dense kernel matrices in near-linear time, through
libinvaskit. Start at [`KernelMatrix`](@ref), [`GaussianProcess`](@ref) or [`KernelRidge`](@ref).
"""
module InvASKIT

using Libdl: dlopen
using LinearAlgebra
using Random: AbstractRNG

# The work is in C, so optimising this module would only delay the first call.
Base.Experimental.@optlevel 0

export InvASKITError, Context, Kernel, Tree, KernelMatrix, KernelFactorization
export KernelRidge, GaussianProcess
export result, option_table, library_version, placement, simd, families
export exact_product, treecode_product, iterative_solve, matvec_error, inverse_error, residual_norms
export sqrt_product, simulate, inverse_diagonal, leave_one_out
export predict, classify, weights, classes, refit
export fit, parameters, loglikelihood, loglikelihood_gradient, update, coef, vcov, residuals
export save_model, load_model

include("raw.jl")
include("handles.jl")
include("arguments.jl")
include("options.jl")
include("context.jl")
include("kernel.jl")
include("tree.jl")
include("matrix.jl")
include("factorization.jl")
include("iteration.jl")
include("ridge.jl")
include("gp.jl")
include("kriging.jl")
include("storage.jl")

"The version of the loaded libinvaskit."
library_version() = VersionNumber(unsafe_string(Raw.invaskit_version()))

function pkg_config_library()::String
    command = pipeline(`pkg-config --variable=libdir invaskit`; stderr = devnull)
    if Sys.which("pkg-config") === nothing || !success(command)
        error("$(Raw.LIBRARY) was not found: install it, or set INVASKIT_LIBRARY to its path")
    end
    return joinpath(readchomp(command), Raw.LIBRARY)
end

# Once the library is open, the loader resolves its bare name in each `ccall` to that copy.
function open_library()
    haskey(ENV, "INVASKIT_LIBRARY") && return dlopen(ENV["INVASKIT_LIBRARY"])
    found = dlopen(Raw.LIBRARY; throw_error = false)
    return found === nothing ? dlopen(pkg_config_library()) : found
end

function __init__()
    open_library()
    abi = Raw.invaskit_abi_version()
    if abi != Raw.INVASKIT_ABI_VERSION
        error("libinvaskit has ABI version $abi, but InvASKIT needs $(Raw.INVASKIT_ABI_VERSION)")
    end
    DEFAULT_CONTEXT[] = Context()
    return nothing
end

# Infers the path of a first solve when the package is built, and not when it is used.
for (f, types) in (
        (Context, ()),
        (cholesky, (KernelMatrix,)),
        (logdet, (KernelFactorization,)),
        (\, (KernelFactorization, Vector{Float64})),
        (*, (KernelMatrix, Vector{Float64})),
        (+, (KernelMatrix, UniformScaling{Float64})),
        (KernelMatrix, (Kernel, Matrix{Float64})),
        (Kernel, (Symbol,)),
    )
    precompile(f, types)
end

end
