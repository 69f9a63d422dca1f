@testset "wrong sizes" begin
    @test_throws DimensionMismatch K * b[2:end]
    @test_throws DimensionMismatch mul!(zeros(n - 1), K, b)
    @test_throws DimensionMismatch F \ B[2:end, :]
    @test_throws DimensionMismatch ldiv!(zeros(n, 2), F, B)
    @test_throws DimensionMismatch K + Diagonal(ones(3))
    @test_throws DimensionMismatch leave_one_out(F, ones(3))
    @test_throws DimensionMismatch residual_norms(K, B[:, 1:2], B)
    @test_throws DimensionMismatch exact_product(kernel, K.tree, b; at = rand(5, 1))
    @test_throws BoundsError K[n + 1, 1]
    @test_throws ArgumentError Tree(zeros(0, 2))
    @test_throws ArgumentError Tree(points; dims = 3)
    @test_throws ArgumentError KernelMatrix(Kernel(:gaussian; lengthscale = ones(3)), points)
end

@testset "wrong values" begin
    @test occursin("missing at 1", thrown(() -> F \ [missing; b[2:end]]).msg)
    @test occursin("NaN", thrown(() -> K * fill(NaN, n)).msg)
    @test occursin("tolerance", thrown(() -> KernelMatrix(kernel, points; tolerence = 1)).msg)
    @test_throws ArgumentError Tree(["a" "b"])
    @test_throws ArgumentError Tree(points; leaf_size = missing)
    @test_throws ArgumentError Tree(points; threads = 1)
    @test_throws ArgumentError Kernel(:gauss)
    @test_throws ArgumentError Kernel("gaussian\0")
    @test_throws ArgumentError Kernel(:gaussian; variance = missing)
    @test_throws ArgumentError factorize(K + (-1) * I)
    @test_throws InvASKITError cholesky(KernelMatrix(kernel, zeros(5, 2)))
end

@testset "closed, copied and reloaded objects" begin
    matrix = KernelMatrix(kernel, points; tight...)
    factors = deepcopy(factorize(matrix + λ * I))
    foreach(close, (matrix, matrix, matrix.tree))
    GC.gc()
    @test_throws ArgumentError matrix * b
    @test repr(matrix) == "KernelMatrix(closed)"
    @test factors \ b == F \ b
    buffer = IOBuffer()
    serialize(buffer, (K, F, kernel))
    reloaded = deserialize(seekstart(buffer))
    @test_throws ArgumentError reloaded[1] * b
    @test_throws ArgumentError reloaded[2] \ b
    @test_throws ArgumentError reloaded[3] + kernel
    foreach(close, reloaded)
    @test near(F \ b, A \ b)
end

@testset "the garbage collector frees handles" begin
    @noinline users_of_garbage() = Tree(points).handle.users
    users = users_of_garbage()
    GC.gc()
    @test users[] == 0
end

@testset "garbage does not use up the memory limit" begin
    context, wide = Context(; memory_limit = 4.0e7, threads = 1), rand(100, 10_000)
    @noinline leaves() = result(Tree(wide; context), :leaves)
    @test all(leaves() == 1 for _ in 1:12)
    @test_throws InvASKITError [Tree(wide; context) for _ in 1:12]
end
