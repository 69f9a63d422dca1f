using InvASKIT
using LinearAlgebra
using Random
using Serialization
using Test

include("reference.jl")

@testset "InvASKIT" begin
    @testset "$topic" for topic in ("solver", "callbacks", "misuse", "models")
        include("$topic.jl")
    end
end
