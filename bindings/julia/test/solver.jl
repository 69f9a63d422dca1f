@testset "products" begin
    @test K isa AbstractMatrix{Float64} && size(K) == (n, n) && K' === K
    @test near(K * b, exact * b)
    @test near((K + λ * I) * B, A * B)
    @test near((λ * I + K) * view(B, :, 2), A * B[:, 2])
    @test near(K * permutedims(B)', exact * B)
    @test near(K * Diagonal(b), exact * Diagonal(b))
    @test near(K * (1:n), exact * (1:n))
    @test near(b' * K, b' * exact)
    @test near(mul!(fill(NaN, n), K, b), exact * b)
    @test near(mul!(copy(B), K, B, 2, 3), 2exact * B + 3B)
    @test size(K * zeros(n, 0)) == (n, 0)
    @test near((K + λ * I)[3:4, 3:5], A[3:4, 3:5])
    @test near(Matrix(K), exact)
end

@testset "layouts of points" begin
    @test KernelMatrix(kernel, points'; dims = 2, tight...) * b == K * b
    @test KernelMatrix(kernel, Tree(points; tight...); tight...) * b == K * b
    line = reshape(1:20, :, 1)
    @test near(Matrix(KernelMatrix(kernel, 1:20)), exact_block(covariance, line, line))
end

@testset "solves and determinants" begin
    @test F isa Factorization{Float64} && size(F) == (n, n)
    @test result(F)[:n] == n && result(F)[:d] == result(K, :d)
    @test near(F \ b, A \ b)
    @test near(F \ (b * im), A \ (b * im))
    @test near((K + λ * I) \ B, A \ B)
    @test near(ldiv!(F, copy(B)), A \ B)
    @test near(ldiv!(view(zeros(2n), 1:2:2n), F, b), A \ b)
    @test near(logdet(F), logdet(A)) && logdet(K + λ * I) == logdet(F)
    noise = 0.1 .+ rand(n)
    @test near(factorize(K + Diagonal(noise)) \ b, (exact + Diagonal(noise)) \ b)
end

@testset "the one-sided form" begin
    one_sided = KernelMatrix(kernel, points; form = "one-sided", tight...) + λ * I
    @test !issymmetric(one_sided)
    @test near(factorize(one_sided) \ b, A \ b)
    @test near(logdet(one_sided), logdet(A))
    @test_throws ArgumentError cholesky(one_sided)
end

@testset "the square root and the inverse" begin
    W = sqrt_product(F, Matrix(I, n, n))
    @test near(W * W', A)
    @test near(sqrt_product(F, b; transpose = true), W' * b)
    @test near(sqrt_product(F, b; inverse = true), W \ b)
    draws = simulate(F, 50; seed = 3)
    @test draws == simulate(F, 50; seed = 3) != simulate(F, 50; seed = 4)
    @test sum(abs2, W \ draws) / length(draws) ≈ 1 atol = 0.05
    precisions = diag(inv(A))
    @test near(inverse_diagonal(F), precisions)
    left = leave_one_out(F, b)
    @test near(left.residuals, (A \ b) ./ precisions) && near(left.variances, 1 ./ precisions)
    @test near(left.degrees_of_freedom, tr(A \ exact))
end

@testset "kernel sums" begin
    @test near(exact_product(kernel, K.tree, B), exact * B)
    @test near(exact_product(kernel, K.tree, b; at = fresh', dims = 2), cross * b)
    @test near(treecode_product(K + λ * I, b; corrected = true), A * b)
    @test treecode_product(K, B; at = fresh, corrected = true) ≈ cross * B rtol = 1.0e-2
end

@testset "iterations and errors" begin
    rough = KernelMatrix(kernel, points; tolerance = 1.0e-3, leaf_size = 50) + λ * I
    preconditioner = factorize(rough; residual_limit = 1.0e3)
    plain = iterative_solve(rough, B; residual = 1.0e-10)
    helped = iterative_solve(rough, B; residual = 1.0e-10, preconditioner)
    @test near(plain.x, A \ B) && near(helped.x, A \ B)
    @test all(0 .< helped.iterations .< plain.iterations) && all(helped.residuals .<= 1.0e-10)
    x = preconditioner \ b
    @test near(residual_norms(rough, x, b), [norm(b - A * x) / norm(b)])
    @test matvec_error(K) < 1.0e-8 < matvec_error(rough)
    @test inverse_error(F) < 1.0e-10
    @test_logs (:warn, r"residual") factorize(rough; residual_limit = 1.0e-12)
end

@testset "kernels, contexts and display" begin
    both = kernel + Kernel(:gaussian; lengthscale = [1, 2])
    @test families(both) == [:exponential, :gaussian]
    @test both["2.lengthscale"] == [1, 2] && kernel[:variance] == 2
    gaussian = exact_block((p, q) -> exp(-sum(abs2, (p - q) ./ [1, 2]) / 2), points, points)
    @test near(exact_product(both, K.tree, b), (exact + gaussian) * b)
    context = Context(; threads = 1, simd = :portable)
    @test repr(context) == "Context(threads = 1, simd = portable)"
    @test length(placement(context)) == 1
    @test "tolerance" in [option.name for option in option_table()]
    @test library_version().major == 1
    @test repr(both) == "Kernel(exponential + gaussian)"
    @test repr(K.tree) == "Tree(400 points in 2 dimensions)"
    @test occursin(r"^KernelMatrix\(400×400, symmetric, .*0.1I\)$", repr("text/plain", K + λ * I))
    @test startswith(repr("text/plain", F), "KernelFactorization(400×400")
    documented = Docs.meta(InvASKIT)
    @test all(name -> haskey(documented, Docs.Binding(InvASKIT, name)), names(InvASKIT))
end
