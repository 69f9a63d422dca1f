! One small problem, its exact matrices from LAPACK, and the checks that the tests make.
module problem
  use, intrinsic :: iso_fortran_env, only: dp => real64, int8, int64
  use invaskit, only: invaskit_factors, invaskit_kernel, invaskit_matrix, invaskit_options, &
      invaskit_tree
  implicit none
  private
  public :: dp, int8, int64, set_up, conclude, check, near, exact_block, shifted, solved, build

  integer, parameter, public :: n = 300, m = 20
  real(dp), parameter, public :: lambda = 0.1_dp
  real(dp), public, protected :: points(n, 2), fresh(m, 2), b(n, 3), exact(n, n), cross(m, n)
  real(dp), public, protected :: inverse(n, n), logdet
  type(invaskit_kernel), public :: kernel
  type(invaskit_options), public :: tight
  integer :: failures = 0

  interface near
    module procedure near_scalars, near_vectors, near_matrices
  end interface near

  interface
    subroutine dposv(uplo, n, nrhs, a, lda, b, ldb, info)
      import :: dp
      implicit none
      character(len=1), intent(in) :: uplo
      integer, intent(in) :: n, nrhs, lda, ldb
      real(dp), intent(inout) :: a(lda, n), b(ldb, nrhs)
      integer, intent(out) :: info
    end subroutine dposv
  end interface

contains

  subroutine set_up()
    integer :: i, length
    real(dp), allocatable :: identity(:, :)
    call random_seed(size=length)
    call random_seed(put=[(i, i=1, length)])
    call random_number(points)
    call random_number(fresh)
    call random_number(b)
    exact = exact_block(points, points)
    cross = exact_block(fresh, points)
    allocate (identity, source=shifted(0*exact, 1.0_dp))
    inverse = solved(shifted(exact, lambda), identity, logdet)
    call kernel%create("exponential")
    call kernel%set("variance", 2.0_dp)
    call kernel%set("lengthscale", 0.3_dp)
    call tight%set("tolerance", 1.0e-11_dp)
    call tight%set("leaf_size", 40)
  end subroutine set_up

  subroutine build(tree, matrix, factors)
    type(invaskit_tree), intent(inout) :: tree
    type(invaskit_matrix), intent(inout) :: matrix
    type(invaskit_factors), intent(inout) :: factors
    call tree%create(points, options=tight)
    call matrix%create(tree, kernel, tight)
    call factors%create(matrix, lambda)
  end subroutine build

  pure function exact_block(x, y) result(block)
    real(dp), intent(in) :: x(:, :), y(:, :)
    real(dp) :: block(size(x, 1), size(y, 1))
    integer :: i, j
    do concurrent(i=1:size(x, 1), j=1:size(y, 1))
      block(i, j) = 2*exp(-norm2(x(i, :) - y(j, :))/0.3_dp)
    end do
  end function exact_block

  pure function shifted(a, shift)
    real(dp), intent(in) :: a(:, :), shift
    real(dp) :: shifted(size(a, 1), size(a, 2))
    integer :: i
    shifted = a
    do i = 1, size(a, 1)
      shifted(i, i) = a(i, i) + shift
    end do
  end function shifted

  function solved(a, rhs, log_determinant) result(x)
    real(dp), intent(in) :: a(:, :), rhs(:, :)
    real(dp), intent(out), optional :: log_determinant
    real(dp) :: x(size(rhs, 1), size(rhs, 2)), factor(size(a, 1), size(a, 1))
    integer :: i, info
    factor = a
    x = rhs
    call dposv("L", size(a, 1), size(x, 2), factor, size(a, 1), x, size(a, 1), info)
    call check(info == 0, "the dense reference")
    if (present(log_determinant)) log_determinant = 2*sum([(log(factor(i, i)), i=1, size(a, 1))])
  end function solved

  pure logical function near_vectors(found, wanted) result(ok)
    real(dp), intent(in) :: found(:), wanted(:)
    ok = size(found) == size(wanted)
    if (ok) ok = norm2(found - wanted) <= 1.0e-6_dp*norm2(wanted)
  end function near_vectors

  pure logical function near_scalars(found, wanted)
    real(dp), intent(in) :: found, wanted
    near_scalars = near_vectors([found], [wanted])
  end function near_scalars

  pure logical function near_matrices(found, wanted)
    real(dp), intent(in) :: found(:, :), wanted(:, :)
    near_matrices = all(shape(found) == shape(wanted)) .and. near_vectors([found], [wanted])
  end function near_matrices

  subroutine check(condition, what)
    logical, intent(in) :: condition
    character(len=*), intent(in) :: what
    if (condition) return
    print "(2a)", "FAILED: ", what
    failures = failures + 1
  end subroutine check

  subroutine conclude()
    if (failures > 0) error stop 1
  end subroutine conclude

end module problem
