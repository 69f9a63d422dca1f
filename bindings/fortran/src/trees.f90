module invaskit_trees
  use, intrinsic :: iso_c_binding, only: c_null_ptr, c_ptr
  use invaskit_calls, only: cols, column, dp, i8, layout_of, library_call, point_layout, rows
  use invaskit_contexts, only: choose_context, invaskit_context
  use invaskit_handles, only: a_tree, address, adopt, call_on, count_of, handle_with_results, &
      require_created
  use invaskit_kernels, only: invaskit_kernel
  use invaskit_raw, only: c_invaskit_exact_matvec, c_invaskit_exact_predict, &
      c_invaskit_tree_create
  use invaskit_settings, only: invaskit_options
  implicit none
  private
  public :: require_product

  ! Points, partitioned, with their neighbours.
  type, public, extends(handle_with_results) :: invaskit_tree
  contains
    procedure :: create
    generic :: exact_matvec => exact_one, exact_many
    procedure, private :: exact_one, exact_many
  end type invaskit_tree

contains

  ! Takes points(n, d), or points(d, n) with dim=2.
  subroutine create(self, points, dim, options, context, stat, errmsg)
    class(invaskit_tree), intent(inout) :: self
    real(dp), intent(in) :: points(:, :)
    integer, intent(in), optional :: dim
    type(invaskit_options), intent(in), optional :: options
    type(invaskit_context), intent(in), optional :: context
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    type(invaskit_context) :: chosen
    type(point_layout) :: p
    type(c_ptr) :: made
    integer :: status
    call choose_context(checks, context, chosen)
    p = layout_of(points, dim)
    call checks%require_points(p, p%d)
    made = c_null_ptr
    status = c_invaskit_tree_create(address(chosen), checks%checked_count(p%n), p%d, points, &
                                    p%point_stride, p%coordinate_stride, address(options), made)
    call adopt(self, a_tree, made, checks, status, stat, errmsg)
  end subroutine create

  ! Checks y = K x over the points of `owner`, evaluated at those or at the new points `p`.
  subroutine require_product(checks, owner, x, y, p)
    type(library_call), intent(inout) :: checks
    class(handle_with_results), intent(in) :: owner
    real(dp), intent(in) :: x(:, :), y(:, :)
    type(point_layout), intent(in), optional :: p
    call checks%require_shape("the input", shape(x, i8), [count_of(owner, "n"), cols(x)])
    if (present(p)) then
      call checks%require_points(p, count_of(owner, "d"))
      call checks%require_shape("the output", shape(y, i8), [p%n, cols(x)])
    else
      call checks%require_shape("the output", shape(y, i8), shape(x, i8))
    end if
  end subroutine require_product

  ! y = K x to rounding, without storing K. With new points `at`, y = K(at, tree) x.
  subroutine exact_many(self, kernel, x, y, at, dim, stat, errmsg)
    class(invaskit_tree), intent(in) :: self
    type(invaskit_kernel), intent(in) :: kernel
    real(dp), intent(in) :: x(:, :)
    real(dp), intent(inout) :: y(:, :)
    real(dp), intent(in), optional :: at(:, :)
    integer, intent(in), optional :: dim
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    type(point_layout) :: p
    integer :: status
    checks = call_on("tree", self)
    call require_created(checks, "kernel", kernel)
    if (present(at)) then
      p = layout_of(at, dim)
      call require_product(checks, self, x, y, p)
      status = c_invaskit_exact_predict(address(self), address(kernel), checks%checked_count(p%n), &
                                        at, p%point_stride, p%coordinate_stride, &
                                        checks%checked_count(cols(x)), x, rows(x), y, rows(y))
    else
      call require_product(checks, self, x, y)
      status = c_invaskit_exact_matvec(address(self), address(kernel), &
                                       checks%checked_count(cols(x)), x, rows(x), y, rows(y))
    end if
    call checks%finish(status, stat, errmsg)
  end subroutine exact_many

  subroutine exact_one(self, kernel, x, y, at, dim, stat, errmsg)
    class(invaskit_tree), intent(in) :: self
    type(invaskit_kernel), intent(in) :: kernel
    real(dp), intent(in), target :: x(:)
    real(dp), intent(inout), target :: y(:)
    real(dp), intent(in), optional :: at(:, :)
    integer, intent(in), optional :: dim
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call exact_many(self, kernel, column(x), column(y), at, dim, stat, errmsg)
  end subroutine exact_one

end module invaskit_trees
