module invaskit_matrices
  use, intrinsic :: iso_c_binding, only: c_null_ptr, c_ptr
  use invaskit_calls, only: cols, column, dp, flag, layout_of, library_call, point_layout, rows
  use invaskit_handles, only: a_matrix, address, adopt, call_on, handle_with_results, &
      require_created
  use invaskit_kernels, only: invaskit_kernel
  use invaskit_raw, only: c_invaskit_matvec, c_invaskit_matvec_error, c_invaskit_skeletonize, &
      c_invaskit_treecode_matvec, c_invaskit_treecode_predict
  use invaskit_settings, only: invaskit_options
  use invaskit_trees, only: invaskit_tree, require_product
  implicit none
  private

  ! The compressed kernel matrix K~.
  type, public, extends(handle_with_results) :: invaskit_matrix
  contains
    procedure :: create, matvec_error
    generic :: matvec => matvec_one, matvec_many
    generic :: treecode_matvec => treecode_one, treecode_many
    procedure, private :: matvec_one, matvec_many, treecode_one, treecode_many
  end type invaskit_matrix

contains

  subroutine create(self, tree, kernel, options, stat, errmsg)
    class(invaskit_matrix), intent(inout) :: self
    type(invaskit_tree), intent(in) :: tree
    type(invaskit_kernel), intent(in) :: kernel
    type(invaskit_options), intent(in), optional :: options
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    type(c_ptr) :: made
    integer :: status
    checks = call_on("tree", tree)
    call require_created(checks, "kernel", kernel)
    made = c_null_ptr
    status = c_invaskit_skeletonize(address(tree), address(kernel), address(options), made)
    call adopt(self, a_matrix, made, checks, status, stat, errmsg)
  end subroutine create

  ! y = K~ x.
  subroutine matvec_many(self, x, y, stat, errmsg)
    class(invaskit_matrix), intent(in) :: self
    real(dp), intent(in) :: x(:, :)
    real(dp), intent(inout) :: y(:, :)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    integer :: status
    checks = call_on("matrix", self)
    call require_product(checks, self, x, y)
    status = c_invaskit_matvec(address(self), checks%checked_count(cols(x)), x, rows(x), y, rows(y))
    call checks%finish(status, stat, errmsg)
  end subroutine matvec_many

  subroutine matvec_one(self, x, y, stat, errmsg)
    class(invaskit_matrix), intent(in) :: self
    real(dp), intent(in), target :: x(:)
    real(dp), intent(inout), target :: y(:)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call matvec_many(self, column(x), column(y), stat, errmsg)
  end subroutine matvec_one

  ! y = K x by the ASKIT treecode, at the matrix's points or at the new points `at`.
  subroutine treecode_many(self, x, y, corrected, at, dim, stat, errmsg)
    class(invaskit_matrix), intent(in) :: self
    real(dp), intent(in) :: x(:, :)
    real(dp), intent(inout) :: y(:, :)
    logical, intent(in), optional :: corrected
    real(dp), intent(in), optional :: at(:, :)
    integer, intent(in), optional :: dim
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    type(point_layout) :: p
    integer :: status
    checks = call_on("matrix", self)
    if (present(at)) then
      p = layout_of(at, dim)
      call require_product(checks, self, x, y, p)
      status = c_invaskit_treecode_predict(address(self), flag(corrected, 1), &
                                           checks%checked_count(p%n), at, p%point_stride, &
                                           p%coordinate_stride, checks%checked_count(cols(x)), &
                                           x, rows(x), y, rows(y))
    else
      call require_product(checks, self, x, y)
      status = c_invaskit_treecode_matvec(address(self), flag(corrected, 1), &
                                          checks%checked_count(cols(x)), x, rows(x), y, rows(y))
    end if
    call checks%finish(status, stat, errmsg)
  end subroutine treecode_many

  subroutine treecode_one(self, x, y, corrected, at, dim, stat, errmsg)
    class(invaskit_matrix), intent(in) :: self
    real(dp), intent(in), target :: x(:)
    real(dp), intent(inout), target :: y(:)
    logical, intent(in), optional :: corrected
    real(dp), intent(in), optional :: at(:, :)
    integer, intent(in), optional :: dim
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call treecode_many(self, column(x), column(y), corrected, at, dim, stat, errmsg)
  end subroutine treecode_one

  ! The relative error of a product with a random vector, on sampled rows of the exact matrix.
  real(dp) function matvec_error(self, options, stat, errmsg) result(error)
    class(invaskit_matrix), intent(in) :: self
    type(invaskit_options), intent(in), optional :: options
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    checks = call_on("matrix", self)
    error = 0
    call checks%finish(c_invaskit_matvec_error(address(self), address(options), error), stat, &
                       errmsg)
  end function matvec_error

end module invaskit_matrices
