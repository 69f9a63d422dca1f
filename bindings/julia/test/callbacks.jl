@testset "kernel functions" begin
    by_pairs = KernelMatrix(Kernel(covariance; symmetric = true), points; tight...)
    blocks = Kernel((x, y) -> exact_block(covariance, x', y'); symmetric = true, blocks = true)
    # The kernel object is gone by now, but the matrix still calls its function.
    GC.gc()
    @test near(cholesky(by_pairs + λ * I) \ b, A \ b)
    @test near(exact_product(blocks, K.tree, b; at = fresh), cross * b)
    skewed(p, q) = covariance(p, q) * (1 + p[1])
    @test near(exact_product(Kernel(skewed), K.tree, b), exact_block(skewed, points, points) * b)
end

@testset "a failing kernel" begin
    sum_with(f; settings...) = exact_product(Kernel(f; settings...), K.tree, b)
    @test_throws DomainError sum_with((_, _) -> sqrt(-1))
    @test_throws ArgumentError sum_with((_, _) -> missing)
    @test_throws ArgumentError sum_with((_, _) -> 1; blocks = true)
    @test_throws DimensionMismatch sum_with((_, _) -> ones(1, 1); blocks = true)
    @test thrown(() -> sum_with((_, _) -> NaN)).status == InvASKIT.Raw.INVASKIT_ERROR_CALLBACK
    @test near(K * b, exact * b)
end

@testset "progress and log" begin
    fractions, lines = Float64[], String[]
    context = Context(; progress = (_, done) -> push!(fractions, done), log = s -> push!(lines, s))
    GC.gc()
    factorize(KernelMatrix(kernel, points; context, tight...) + I)
    @test !isempty(fractions) && all(0 .<= fractions .<= 1)
    @test !isempty(lines)
    for failing in (
            Context(; progress = (_, _) -> error("stop")),
            Context(; log = _ -> error("stop")),
        )
        failure = thrown(() -> factorize(KernelMatrix(kernel, points; context = failing) + I))
        @test failure == ErrorException("stop")
    end
end

@testset "closing an object from its own callback" begin
    tree = Tree(points)
    closing = Kernel((p, q) -> (close(tree); covariance(p, q)))
    @test near(exact_product(closing, tree, b), exact * b)
    @test !isopen(tree)
end

@testset "calls that nest, interleave and share" begin
    nested = Context(; progress = (_, _) -> @test F \ b == F \ b)
    @test KernelMatrix(kernel, points; context = nested, tight...) * b == K * b
    context = Context(; progress = (_, _) -> yield())
    products = asyncmap(_ -> KernelMatrix(kernel, points; context, tight...) * b, 1:3)
    @test all(==(K * b), products)
    solutions = [Threads.@spawn F \ B[:, j] for j in 1:3]
    @test near(reduce(hcat, fetch.(solutions)), A \ B)
end

@testset "pinned calls that end in the order they began give the thread back" begin
    function cpus()
        mask = zeros(UInt8, 512)
        ccall(:sched_getaffinity, Cint, (Cint, Csize_t, Ptr{UInt8}), 0, length(mask), mask)
        return mask
    end
    before = cpus()
    function matrix_that_waits(action)
        progress(phase, _) = phase == "probe" && action()
        context = Context(; progress, threads = 2, pin = 1)
        return KernelMatrix(kernel, points; context, tight...) + λ * I
    end
    late_is_inside = Base.Event()
    early_matrix = matrix_that_waits(() -> wait(late_is_inside))
    early = Task(() -> cholesky(early_matrix))
    late_matrix = matrix_that_waits(() -> (notify(late_is_inside); wait(early)))
    schedule(early)
    yield()
    late = cholesky(late_matrix)
    @test late \ b == fetch(early) \ b
    @test cpus() == before
end

@testset "Ctrl-C" begin
    Base.exit_on_sigint(false)
    sent = Ref(false)
    function interrupt(_, _)
        sent[] || ccall(:kill, Cint, (Cint, Cint), getpid(), 2)
        sent[] = true
    end
    context = Context(; progress = interrupt)
    @test_throws InterruptException KernelMatrix(kernel, rand(100_000, 2); context)
    Base.exit_on_sigint(!isinteractive())
end
