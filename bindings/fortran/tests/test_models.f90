program test_models
  use invaskit, only: INVASKIT_ERROR_ARGUMENT, INVASKIT_ERROR_FORMAT, invaskit_factors, &
      invaskit_gp, invaskit_kernel, invaskit_ridge, invaskit_tree
  use problem, only: b, check, conclude, cross, dp, exact, fresh, int64, int8, inverse, kernel, &
      lambda, logdet, m, n, near, points, set_up, shifted, solved, tight
  implicit none
  real(dp), parameter :: ones(n, 1) = 1
  call set_up()
  call regression()
  call classification()
  call gaussian_process()
  call kriging()
  call fitting()
  call storage()
  call conclude()

contains

  subroutine regression()
    type(invaskit_ridge) :: ridge
    real(dp) :: y(m, 3)
    integer :: stat
    call ridge%fit(transpose(points), b, kernel, lambda, 1.0e-10_dp, dim=2)
    call ridge%predict(fresh, y)
    call check(near(y, matmul(cross, matmul(inverse, b))), "a regression")
    call ridge%refit(1.0_dp, 1.0e-10_dp)
    call check(near(ridge%weights(), solved(shifted(exact, 1.0_dp), b)), "another lambda")
    call ridge%predict(fresh, y(:, 1), stat=stat)
    call check(stat == INVASKIT_ERROR_ARGUMENT, "too few outputs")
    call ridge%fit(points, b(2:, 1), kernel, lambda, 1.0e-3_dp, stat=stat)
    call check(stat == INVASKIT_ERROR_ARGUMENT, "too few targets")
  end subroutine regression

  subroutine classification()
    type(invaskit_ridge) :: ridge
    integer(int64) :: labels(m)
    real(dp) :: scores(m)
    call ridge%fit_classes(points, merge(7_int64, -4_int64, points(:, 1) > 0.5_dp), kernel, &
                           lambda, &
                           1.0e-10_dp)
    call ridge%classify(fresh, labels)
    scores = matmul(cross, matmul(inverse, sign(1.0_dp, points(:, 1) - 0.5_dp)))
    call check(all(labels == merge(7, -4, scores > 0)), "labels")
    call check(all(ridge%classes() == [-4, 7]), "classes")
  end subroutine classification

  ! A model with a constant mean, and that mean and A^-1 (y - mean) from the dense inverse.
  subroutine model(gp, mean, alpha)
    type(invaskit_gp), intent(inout) :: gp
    real(dp), intent(out) :: mean, alpha(n)
    type(invaskit_tree) :: tree
    call tree%create(points, options=tight)
    call gp%create(tree, kernel, b(:, 1), [lambda], ones, tight)
    mean = sum(matmul(inverse, b(:, 1)))/sum(inverse)
    alpha = matmul(inverse, b(:, 1) - mean)
  end subroutine model

  subroutine gaussian_process()
    type(invaskit_gp) :: gp
    type(invaskit_kernel) :: copy
    type(invaskit_factors) :: factors
    real(dp), allocatable :: beta(:), covariance(:, :), residuals(:), variances(:)
    real(dp) :: mean, alpha(n), diagonal(n), gradient(3), freedom
    integer :: i, stat
    call model(gp, mean, alpha)
    call gp%coefficients(beta, covariance)
    call check(near([beta, covariance], [mean, 1/sum(inverse)]), "the coefficient")
    call check(near(gp%residuals(), lambda*alpha), "residuals")
    call check(near(gp%parameters(), [2.0_dp, 0.3_dp, lambda]), "parameters")
    call check(gp%parameter_name(3) == "nugget", "a parameter's name")
    diagonal = [(inverse(i, i), i=1, n)]
    gradient = gp%gradient()
    call check(abs(2*gradient(3)/(sum(alpha**2) - sum(diagonal)) - 1) < 1.0e-4_dp, "the gradient")
    call gp%leave_one_out(residuals, variances, freedom)
    call check(near(1/variances, diagonal - sum(inverse, 1)**2/sum(inverse)), "leaving one out")
    call gp%get_factors(factors)
    call check(near(factors%logdet(), logdet), "the model's factors")
    call gp%update([1.0_dp, 0.5_dp, lambda])
    call gp%update([1.0_dp], stat)
    call check(stat == INVASKIT_ERROR_ARGUMENT, "too few parameters")
    call gp%get_kernel(copy)
    call check(near(copy%get("lengthscale"), [0.5_dp]), "the kernel after an update")
  end subroutine gaussian_process

  subroutine kriging()
    type(invaskit_gp) :: gp
    real(dp) :: mean, alpha(n), kriged(m), variance(m), gain(m, n), draws(m, 400), zeros(n + m, 1)
    integer :: stat
    call model(gp, mean, alpha)
    call gp%predict(fresh, kriged, variance, ones(:m, :))
    gain = matmul(cross, inverse)
    call check(near(kriged, mean + matmul(cross, alpha)), "the kriged mean")
    call check(near(variance, 2 - sum(gain*cross, 2) + (1 - sum(gain, 2))**2/sum(inverse)), &
               "the kriging variance")
    call gp%simulate(fresh, draws, seed=1_int64, design=ones(:m, :))
    call check(abs(sum(sum((draws - spread(kriged, 2, 400))**2, 2)/variance)/size(draws) - 1) &
               < 0.1_dp, "the variance of draws")
    zeros = 0
    call gp%simulate(fresh, draws(:, :1), normals=zeros, design=ones(:m, :))
    call check(near(draws(:, 1), kriged), "a draw without noise")
    call gp%predict(fresh, kriged, stat=stat)
    call check(stat == INVASKIT_ERROR_ARGUMENT, "a missing design")
  end subroutine kriging

  subroutine fitting()
    type(invaskit_tree) :: tree
    type(invaskit_kernel) :: start
    type(invaskit_gp) :: given, fitted
    real(dp) :: y(n), found(3)
    y = sin(5*points(:, 1)) + b(:, 1) - 0.5_dp
    call tree%create(points)
    call start%create("exponential")
    call start%set("variance", 2.0_dp)
    call start%fix("variance", .true.)
    call start%bound("lengthscale", 0.1_dp, 1.0_dp)
    call given%create(tree, kernel, y, [lambda])
    call fitted%fit(tree, start, y)
    call check(fitted%get("log_likelihood") > given%get("log_likelihood"), "a better likelihood")
    found = fitted%parameters()
    call check(near(found(1), 2.0_dp) .and. found(2) <= 1, "a fixed and a bounded parameter")
  end subroutine fitting

  subroutine storage()
    character(len=*), parameter :: path = "test_models.saved"
    type(invaskit_gp) :: gp, gp_again
    type(invaskit_factors) :: factors, factors_again
    type(invaskit_ridge) :: ridge, ridge_again
    integer(int8), allocatable :: bytes(:)
    real(dp) :: mean, alpha(n)
    integer :: stat
    call model(gp, mean, alpha)
    call gp%save(path)
    call gp_again%load(path)
    call check(near(gp_again%residuals(), lambda*alpha), "a loaded model")
    call ridge%load(path, stat=stat)
    call check(stat == INVASKIT_ERROR_FORMAT, "a file of another kind")
    call gp%get_factors(factors)
    call factors%serialize(bytes)
    call factors_again%deserialize(bytes)
    call check(near(factors_again%logdet(), logdet), "deserialized factors")
    call factors_again%deserialize(bytes(::2), stat=stat)
    call check(stat == INVASKIT_ERROR_FORMAT, "altered bytes")
    call ridge%fit(points, b(:, 1), kernel, lambda, 1.0e-10_dp)
    call ridge%save(path)
    call ridge_again%load(path)
    call check(near(ridge_again%weights(), matmul(inverse, b(:, :1))), "a loaded regression")
  end subroutine storage

end program test_models
