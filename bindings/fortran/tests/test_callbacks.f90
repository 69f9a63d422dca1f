module procedures
  use problem, only: dp, exact_block
  implicit none
  private
  public :: by_formula, failing, cancel_at_once, count_lines
  integer, public :: lines = 0

contains

  subroutine by_formula(x, y, block, stat)
    real(dp), intent(in) :: x(:, :), y(:, :)
    real(dp), intent(out) :: block(:, :)
    integer, intent(inout) :: stat
    block = exact_block(transpose(x), transpose(y))
    if (size(x, 1) /= 2) stat = 1
  end subroutine by_formula

  subroutine failing(x, y, block, stat)
    real(dp), intent(in) :: x(:, :), y(:, :)
    real(dp), intent(out) :: block(:, :)
    integer, intent(inout) :: stat
    call by_formula(x, y, block, stat)
    stat = 5
  end subroutine failing

  subroutine cancel_at_once(phase, fraction, cancel)
    character(len=*), intent(in) :: phase
    real(dp), intent(in) :: fraction
    logical, intent(inout) :: cancel
    cancel = len(phase) > 0 .and. fraction >= 0 .and. fraction <= 1
  end subroutine cancel_at_once

  subroutine count_lines(message)
    character(len=*), intent(in) :: message
    if (len(message) > 0) lines = lines + 1
  end subroutine count_lines

end module procedures

program test_callbacks
  use invaskit, only: invaskit_context, INVASKIT_ERROR_CALLBACK, INVASKIT_ERROR_CANCELLED, &
      invaskit_factors, invaskit_kernel, invaskit_matrix, invaskit_tree
  use problem, only: b, check, conclude, dp, inverse, kernel, lambda, n, near, points, set_up, &
      tight
  use procedures, only: by_formula, cancel_at_once, count_lines, failing, lines
  implicit none
  call set_up()
  call kernel_procedures()
  call progress_and_log()
  call conclude()

contains

  subroutine kernel_procedures()
    type(invaskit_kernel) :: own
    type(invaskit_tree) :: tree
    type(invaskit_matrix) :: matrix
    type(invaskit_factors) :: factors
    real(dp) :: x(n, 3)
    integer :: stat
    call tree%create(points, options=tight)
    call own%create_callback(by_formula, symmetric=.true., thread_safe=.true.)
    call matrix%create(tree, own, tight)
    call own%create_callback(failing)
    call factors%create(matrix, lambda)
    call factors%solve(b, x)
    call check(near(x, matmul(inverse, b)), "a solve after its kernel is gone")
    call check(nint(matrix%get("symmetric")) == 1, "a symmetric procedure")
    call tree%exact_matvec(own, b, x, stat=stat)
    call check(stat == INVASKIT_ERROR_CALLBACK, "a failing procedure")
  end subroutine kernel_procedures

  subroutine progress_and_log()
    type(invaskit_context) :: context
    type(invaskit_tree) :: tree
    type(invaskit_matrix) :: matrix
    type(invaskit_factors) :: factors
    integer :: stat
    call context%create()
    call context%set_progress(cancel_at_once)
    call tree%create(points, context=context, stat=stat)
    call check(stat == INVASKIT_ERROR_CANCELLED .and. .not. tree%is_created(), "cancelling")
    call context%set_progress()
    call context%set_log(count_lines)
    call tree%create(points, context=context)
    call matrix%create(tree, kernel)
    call factors%create(matrix, lambda)
    call check(lines > 0, "the log")
  end subroutine progress_and_log

end program test_callbacks
