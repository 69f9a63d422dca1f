program test_solver
  use invaskit, only: INVASKIT_ABI_VERSION, invaskit_context, invaskit_factors, invaskit_iterate, &
      invaskit_kernel, invaskit_library_abi, invaskit_library_version, invaskit_matrix, &
      invaskit_option_info, invaskit_options, invaskit_residual, invaskit_tree
  use problem, only: b, build, check, conclude, cross, dp, exact, fresh, int64, inverse, kernel, &
      lambda, &
      logdet, m, n, near, points, set_up, shifted, solved, tight
  implicit none
  call set_up()
  call products_and_solves()
  call sections_and_layouts()
  call square_root_and_inverse()
  call kernel_sums()
  call iterations()
  call kernels_and_settings()
  call conclude()

contains

  subroutine products_and_solves()
    type(invaskit_tree) :: tree
    type(invaskit_matrix) :: matrix
    type(invaskit_factors) :: factors
    type(invaskit_options) :: one_sided
    real(dp) :: x(n, 3)
    integer :: sign
    call build(tree, matrix, factors)
    call matrix%matvec(b, x)
    call check(near(x, matmul(exact, b)), "a product")
    call factors%solve(b, x)
    call check(near(x, matmul(inverse, b)), "a solve")
    call check(near(factors%logdet(), logdet), "the log-determinant")
    call check(nint(matrix%get("n")) == n, "a result by name")
    call check(matrix%get(matrix%result_name(1)) >= 0, "results are listed from 1")
    call check(matrix%result_name(0)//matrix%result_name(99) == "", "no other result has a name")
    call factors%solve(b(:, 1:0), x(:, 1:0))
    call factors%create(matrix, spread(1.0_dp, 1, n))
    call factors%solve(b, x)
    call check(near(x, solved(shifted(exact, 1.0_dp), b)), "one lambda a point")
    call one_sided%set("form", "one-sided")
    call one_sided%set("tolerance", 1.0e-11)
    call matrix%create(tree, kernel, one_sided)
    call factors%create(matrix, lambda)
    call check(near(factors%logdet(sign), logdet), "the one-sided log-determinant")
    call check(sign == 1, "its sign")
  end subroutine products_and_solves

  subroutine sections_and_layouts()
    type(invaskit_tree) :: tree
    type(invaskit_matrix) :: matrix
    real(dp) :: wide(5, n), tall(2*n, 3)
    wide = 0
    wide(2:4:2, :) = transpose(points)
    wide(5, :) = b(:, 1)
    call tree%create(wide(2:4:2, :), dim=2, options=tight)
    call matrix%create(tree, kernel, tight)
    call matrix%matvec(wide(5, :), wide(1, n:1:-1))
    call check(near(wide(1, n:1:-1), matmul(exact, b(:, 1))), "strided vectors")
    tall = 7
    call matrix%matvec(b(:, 3:1:-2), tall(::2, 2:3))
    call check(near(tall(::2, 2:3), matmul(exact, b(:, 3:1:-2))), "sections of matrices")
    call check(all(nint(tall(2::2, :)) == 7) .and. all(nint(wide(3, :)) == 0), "the gaps between")
  end subroutine sections_and_layouts

  subroutine square_root_and_inverse()
    type(invaskit_tree) :: tree
    type(invaskit_matrix) :: matrix
    type(invaskit_factors) :: factors
    real(dp) :: half(n), whole(n), draws(n, 50), white(n, 50), diagonal(n), freedom
    real(dp), allocatable :: residuals(:), variances(:)
    integer :: i
    call build(tree, matrix, factors)
    call factors%sqrt_apply(b(:, 1), half, transpose=.true.)
    call factors%sqrt_apply(half, whole)
    call check(near(whole, matmul(shifted(exact, lambda), b(:, 1))), "W W'")
    call factors%simulate(draws, 3_int64)
    call factors%sqrt_apply(draws, white, inverse=.true.)
    call check(abs(sum(white**2)/size(white) - 1) < 0.05_dp, "whitened draws")
    diagonal = [(inverse(i, i), i=1, n)]
    call check(near(factors%inverse_diagonal(), diagonal), "the diagonal of the inverse")
    call factors%leave_one_out(b(:, 1), residuals, variances, freedom)
    call check(near(residuals, matmul(inverse, b(:, 1))/diagonal), "left-out residuals")
    call check(near(variances, 1/diagonal), "left-out variances")
    call check(near(freedom, n - lambda*sum(diagonal)), "degrees of freedom")
  end subroutine square_root_and_inverse

  subroutine kernel_sums()
    type(invaskit_tree) :: tree
    type(invaskit_matrix) :: matrix
    type(invaskit_factors) :: factors
    real(dp) :: y(n), z(m, 3)
    call build(tree, matrix, factors)
    call tree%exact_matvec(kernel, b(:, 1), y)
    call check(near(y, matmul(exact, b(:, 1))), "an exact sum")
    call tree%exact_matvec(kernel, b, z, at=transpose(fresh), dim=2)
    call check(near(z, matmul(cross, b)), "an exact sum at new points")
    call matrix%treecode_matvec(b(:, 2), y, corrected=.true.)
    call check(near(y, matmul(exact, b(:, 2))), "the treecode")
    z = 0
    call matrix%treecode_matvec(b, z, corrected=.true., at=fresh)
    call check(norm2(z - matmul(cross, b)) < 0.01_dp*norm2(z), "the treecode at new points")
  end subroutine kernel_sums

  subroutine iterations()
    type(invaskit_tree) :: tree
    type(invaskit_matrix) :: matrix
    type(invaskit_factors) :: factors
    real(dp) :: x(n, 3), reached, wanted
    integer, allocatable :: plain(:)
    integer :: helped
    call build(tree, matrix, factors)
    call invaskit_iterate(matrix, [lambda], b, x, 1.0e-10_dp, iterations=plain)
    call check(near(x, matmul(inverse, b)), "an iteration")
    call invaskit_iterate(matrix, [lambda], b(:, 1), x(:, 2), 1.0e-8_dp, factors, &
                          iterations=helped, reached=reached)
    call check(helped < plain(1)/4 .and. reached <= 1.0e-8_dp, "a preconditioner")
    wanted = norm2(b(:, 3) - b(:, 1))/norm2(b(:, 3))
    call check(near(invaskit_residual(matrix, [lambda], b(:, 3), x(:, 1)), wanted), "a residual")
    call check(matrix%matvec_error() < 1.0e-8_dp, "the error of a product")
    call check(factors%inverse_error() < 1.0e-8_dp, "the error of the inverse")
  end subroutine iterations

  subroutine kernels_and_settings()
    type(invaskit_kernel) :: both
    type(invaskit_context) :: context
    type(invaskit_options) :: options
    integer :: cpu, numa_node
    call both%create("gaussian")
    call both%set("lengthscale", [1.0_dp, 2.0_dp])
    call both%add(kernel)
    call check(near(both%get("1.lengthscale"), [1.0_dp, 2.0_dp]), "a kernel's parameter")
    call check(both%family(2) == "exponential", "a term's family")
    call check(len(both%family(3)) == 0, "past the last term")
    call options%set("threads", 1_int64)
    call options%set("simd    ", "portable  ")
    call context%create()
    call context%configure(options)
    call context%placement(0, cpu, numa_node)
    call check(nint(context%get("threads")) == 1 .and. cpu >= 0, "one thread")
    call check(context%simd() == "portable", "the instruction set")
    call check(invaskit_option_info(1, "name") == "threads", "the table of options")
    call check(index(invaskit_library_version(), "1.") == 1, "the version")
    call check(invaskit_library_abi() == INVASKIT_ABI_VERSION, "the ABI version")
  end subroutine kernels_and_settings

end program test_solver
