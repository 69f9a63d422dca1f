! Iterative solves and residuals. M is the matrix that the option `operator` names, by default the
! exact one. `lambda` has 1 value or one a point.
module invaskit_iterations
  use, intrinsic :: iso_c_binding, only: c_loc
  use invaskit_calls, only: cols, column, dp, i8, library_call, location, rows
  use invaskit_factorizations, only: invaskit_factors
  use invaskit_handles, only: address, call_on, require_created
  use invaskit_matrices, only: invaskit_matrix
  use invaskit_raw, only: c_invaskit_iterate, c_invaskit_residual
  use invaskit_settings, only: invaskit_options
  use invaskit_trees, only: require_product
  implicit none
  private
  public :: invaskit_iterate, invaskit_residual

  interface invaskit_iterate
    module procedure iterate_one, iterate_many
  end interface invaskit_iterate

  interface invaskit_residual
    module procedure residual_one, residual_many
  end interface invaskit_residual

contains

  ! Solves (M + diag(lambda)) x = b to the relative `residual`. `iterations` and `reached` get each
  ! column's steps and true residual.
  subroutine iterate_many(matrix, lambda, b, x, residual, preconditioner, options, iterations, &
                          reached, stat, errmsg)
    type(invaskit_matrix), intent(in) :: matrix
    real(dp), intent(in) :: lambda(:), b(:, :), residual
    real(dp), intent(inout) :: x(:, :)
    type(invaskit_factors), intent(in), optional :: preconditioner
    type(invaskit_options), intent(in), optional :: options
    integer, allocatable, intent(out), optional :: iterations(:)
    real(dp), allocatable, intent(out), optional :: reached(:)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    integer(i8), target :: steps(max(1_i8, cols(b)))
    real(dp), target :: norms(cols(b))
    integer :: status
    checks = call_on("matrix", matrix)
    call require_created(checks, "preconditioner", preconditioner)
    call require_product(checks, matrix, b, x)
    steps = 0
    norms = 0
    status = c_invaskit_iterate(address(matrix), size(lambda, kind=i8), lambda, &
                                address(preconditioner), residual, address(options), &
                                checks%checked_count(cols(b)), b, rows(b), x, rows(x), &
                                c_loc(steps), location(norms))
    call checks%finish(status, stat, errmsg)
    if (present(iterations)) iterations = int(steps(:cols(b)))
    if (present(reached)) reached = norms
  end subroutine iterate_many

  subroutine iterate_one(matrix, lambda, b, x, residual, preconditioner, options, iterations, &
                         reached, stat, errmsg)
    type(invaskit_matrix), intent(in) :: matrix
    real(dp), intent(in) :: lambda(:), residual
    real(dp), intent(in), target :: b(:)
    real(dp), intent(inout), target :: x(:)
    type(invaskit_factors), intent(in), optional :: preconditioner
    type(invaskit_options), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    real(dp), intent(out), optional :: reached
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    integer, allocatable :: steps(:)
    real(dp), allocatable :: norms(:)
    call iterate_many(matrix, lambda, column(b), column(x), residual, preconditioner, options, &
                      steps, norms, stat, errmsg)
    if (present(iterations)) iterations = steps(1)
    if (present(reached)) reached = norms(1)
  end subroutine iterate_one

  ! |b - (M + diag(lambda)) x| / |b| for each column.
  function residual_many(matrix, lambda, b, x, options, stat, errmsg) result(norms)
    type(invaskit_matrix), intent(in) :: matrix
    real(dp), intent(in) :: lambda(:), b(:, :), x(:, :)
    type(invaskit_options), intent(in), optional :: options
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp) :: norms(size(b, 2))
    type(library_call) :: checks
    integer :: status
    checks = call_on("matrix", matrix)
    call require_product(checks, matrix, b, x)
    norms = 0
    status = c_invaskit_residual(address(matrix), size(lambda, kind=i8), lambda, address(options), &
                                 checks%checked_count(cols(b)), b, rows(b), x, rows(x), norms)
    call checks%finish(status, stat, errmsg)
  end function residual_many

  real(dp) function residual_one(matrix, lambda, b, x, options, stat, errmsg) result(norm)
    type(invaskit_matrix), intent(in) :: matrix
    real(dp), intent(in) :: lambda(:)
    real(dp), intent(in), target :: b(:), x(:)
    type(invaskit_options), intent(in), optional :: options
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp) :: norms(1)
    norms = residual_many(matrix, lambda, column(b), column(x), options, stat, errmsg)
    norm = norms(1)
  end function residual_one

end module invaskit_iterations
