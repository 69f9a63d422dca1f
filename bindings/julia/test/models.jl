const design = [ones(n) points[:, 1]]
const fresh_design = [ones(30) fresh[:, 1]]
const y = design * [3, -2] + cholesky(A).L * b
const gp = GaussianProcess(kernel, points, y; nugget = λ, design, tight...)
const ridge = KernelRidge(kernel, points, B, λ; residual = 1.0e-10)

@testset "ridge regression" begin
    @test near(weights(ridge), A \ B)
    @test near(predict(ridge, fresh), cross * (A \ B))
    @test near(weights(refit(ridge, 1; residual = 1.0e-10)), (exact + I) \ B)
    @test startswith(repr(ridge), "KernelRidge(n = 400, outputs = 3")
    @test_throws DimensionMismatch predict(ridge, fresh')
    @test_throws DimensionMismatch KernelRidge(kernel, points, b[2:end], λ)
end

@testset "classification" begin
    labels = ifelse.(points[:, 1] .> 0.5, 7, -4)
    model = KernelRidge(kernel, points, labels, λ; classifier = true, residual = 1.0e-10)
    scores = cross * (A \ sign.(labels))
    @test classes(model) == [-4, 7]
    @test near(predict(model, fresh), scores)
    @test classify(model, fresh) == ifelse.(scores .> 0, 7, -4)
    @test_throws ArgumentError KernelRidge(kernel, points, b, λ; classifier = true)
end

@testset "a Gaussian process" begin
    C = inv(design' * (A \ design))
    β = C * design' * (A \ y)
    α = A \ (y - design * β)
    @test near(coef(gp), β) && near(vcov(gp), C)
    @test near(loglikelihood(gp), -(dot(y, α) + logdet(A) + n * log(2π)) / 2)
    @test near(residuals(gp), λ * α)
    @test near(factorize(gp) \ b, A \ b)
    projector = inv(A) - (A \ design) * C * (A \ design)'
    @test near(leave_one_out(gp).residuals, α ./ diag(projector))
    @test parameters(gp) == ["variance" => 2, "lengthscale" => 0.3, "nugget" => λ]
    @test loglikelihood_gradient(gp)[3] ≈ (dot(α, α) - tr(inv(A))) / 2 rtol = 1.0e-4
    @test Kernel(update(gp, [1, 0.5, λ]))[:lengthscale] == 0.5
    @test occursin("lengthscale = 0.3", repr(gp))
    @test_throws DimensionMismatch update(gp, [1.0])

    U = fresh_design - cross * (A \ design)
    kriged = predict(gp, fresh; design = fresh_design, variance = true)
    @test near(kriged.mean, fresh_design * β + cross * α)
    @test near(kriged.variance, 2 .- diag(cross * (A \ cross')) + diag(U * C * U'))
    @test near(predict(gp, fresh; design = fresh_design), kriged.mean)
    @test_throws DimensionMismatch predict(gp, fresh)
    for source in ((seed = 1,), (rng = MersenneTwister(1),))
        draws = simulate(gp, fresh, 400; design = fresh_design, source...)
        @test sum(abs2.(draws .- kriged.mean) ./ kriged.variance) / length(draws) ≈ 1 atol = 0.1
    end
end

@testset "fitting" begin
    start = Kernel(
        :exponential;
        variance = 2,
        fixed = :variance,
        bounds = (lengthscale = (0.1, 1),),
    )
    fitted = fit(GaussianProcess, start, points, y; design)
    @test loglikelihood(fitted) >= loglikelihood(gp) - 0.02
    @test Kernel(fitted)[:variance] == 2 && 0.1 <= Kernel(fitted)[:lengthscale] <= 1
end

@testset "saving $(typeof(model))" for (model, numbers) in (
        (F, f -> f \ b),
        (ridge, weights),
        (gp, residuals),
    )
    T, buffer = typeof(model), IOBuffer()
    save_model(buffer, model)
    bytes = take!(buffer)
    @test numbers(load_model(T, IOBuffer(bytes))) == numbers(model)
    @test_throws InvASKITError load_model(T, IOBuffer(bytes[1:(end - 9)]))
    mktempdir() do folder
        path = joinpath(folder, "model")
        @test_throws InvASKITError load_model(T, path)
        save_model(path, model)
        @test numbers(load_model(T, path)) == numbers(model)
    end
end
