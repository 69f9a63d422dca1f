! What every call into the library shares: strings, checks of shapes, and reporting its status.
module invaskit_calls
  use, intrinsic :: ieee_arithmetic, only: ieee_quiet_nan, ieee_value
  use, intrinsic :: iso_c_binding, only: c_associated, c_char, c_f_pointer, c_int, c_loc, &
      c_null_char, c_null_ptr, c_ptr, c_size_t, dp => c_double, i8 => c_int64_t
  use, intrinsic :: iso_fortran_env, only: error_unit
  use invaskit_constants, only: INVASKIT_ERROR_ARGUMENT
  use invaskit_raw, only: c_invaskit_last_error
  implicit none
  private
  public :: dp, i8, library_call, point_layout, layout_of
  public :: report, c_string, text_at, rows, cols, column, location, flag

  ! Collects the first fault in a call's arguments. The library is called all the same, with an
  ! argument that it must refuse, so that under MPI the other ranks fail too and do not wait.
  type :: library_call
    character(len=:), allocatable :: fault
  contains
    procedure :: require, require_shape, require_points, checked_count, checked_vector, finish
  end type library_call

  type :: point_layout
    integer :: dim
    integer(i8) :: n, d, point_stride, coordinate_stride
  end type point_layout

  interface
    pure function strlen(text) bind(c, name="strlen")
      import
      implicit none
      type(c_ptr), value, intent(in) :: text
      integer(c_size_t) :: strlen
    end function strlen
  end interface

contains

  pure function c_string(text)
    character(len=*), intent(in) :: text
    character(kind=c_char, len=len_trim(text) + 1) :: c_string
    c_string = trim(text)//c_null_char
  end function c_string

  pure integer function length_at(address)
    type(c_ptr), intent(in) :: address
    length_at = 0
    if (c_associated(address)) length_at = int(strlen(address))
  end function length_at

  ! The text of a C string, which is empty for NULL.
  function text_at(address) result(text)
    type(c_ptr), intent(in) :: address
    character(len=length_at(address)) :: text
    character(kind=c_char), pointer :: characters(:)
    if (len(text) == 0) return
    call c_f_pointer(address, characters, [len(text)])
    text = transfer(characters, text)
  end function text_at

  pure integer(i8) function rows(array)
    real(dp), intent(in) :: array(:, :)
    rows = size(array, 1, i8)
  end function rows

  pure integer(i8) function cols(array)
    real(dp), intent(in) :: array(:, :)
    cols = size(array, 2, i8)
  end function cols

  ! A vector, seen as a matrix of one column.
  function column(vector)
    real(dp), intent(in), target :: vector(:)
    real(dp), pointer :: column(:, :)
    column(1:size(vector, kind=i8), 1:1) => vector
  end function column

  ! NULL for an array that is absent or empty.
  type(c_ptr) function location(array)
    real(dp), intent(in), target, contiguous, optional :: array(:)
    location = c_null_ptr
    if (.not. present(array)) return
    if (size(array, kind=i8) > 0) location = c_loc(array)
  end function location

  ! `value` if the switch is present and true, otherwise 0.
  pure integer(c_int) function flag(switch, value)
    logical, intent(in), optional :: switch
    integer(c_int), intent(in) :: value
    flag = 0
    if (present(switch)) flag = merge(value, 0_c_int, switch)
  end function flag

  ! `dim` is the dimension that counts the points: 1 for x(n, d), 2 for x(d, n).
  pure type(point_layout) function layout_of(points, dim) result(layout)
    real(dp), intent(in) :: points(:, :)
    integer, intent(in), optional :: dim
    layout = point_layout(1, rows(points), cols(points), 1, rows(points))
    if (.not. present(dim)) return
    if (dim /= 1) layout = point_layout(dim, cols(points), rows(points), rows(points), 1)
  end function layout_of

  subroutine require(self, condition, fault)
    class(library_call), intent(inout) :: self
    logical, intent(in) :: condition
    character(len=*), intent(in) :: fault
    if (.not. (condition .or. allocated(self%fault))) self%fault = trim(fault)
  end subroutine require

  subroutine require_shape(self, name, given, wanted)
    class(library_call), intent(inout) :: self
    character(len=*), intent(in) :: name
    integer(i8), intent(in) :: given(:), wanted(:)
    character(len=48) :: is, must
    if (all(given == wanted)) return
    write (is, '(i0, :, " by ", i0)') given
    write (must, '(i0, :, " by ", i0)') wanted
    call self%require(.false., name//" has size "//trim(is)//"; it must have size "//must)
  end subroutine require_shape

  subroutine require_points(self, layout, d)
    class(library_call), intent(inout) :: self
    type(point_layout), intent(in) :: layout
    integer(i8), intent(in) :: d
    call self%require(layout%dim == 1 .or. layout%dim == 2, &
                      "dim must be 1, for points(n, d), or 2, for points(d, n)")
    call self%require_shape("each point", [layout%d], [d])
  end subroutine require_points

  ! The count, or -1 after a fault.
  pure integer(i8) function checked_count(self, count)
    class(library_call), intent(in) :: self
    integer(i8), intent(in) :: count
    checked_count = merge(-1_i8, count, allocated(self%fault))
  end function checked_count

  ! The n values, or n NaNs after a fault.
  function checked_vector(self, values, n) result(checked)
    class(library_call), intent(in) :: self
    real(dp), intent(in) :: values(:)
    integer(i8), intent(in) :: n
    real(dp) :: checked(n)
    if (allocated(self%fault)) then
      checked = ieee_value(0.0_dp, ieee_quiet_nan)
    else
      checked = values
    end if
  end function checked_vector

  subroutine finish(self, status, stat, errmsg)
    class(library_call), intent(in) :: self
    integer(c_int), intent(in) :: status
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    if (allocated(self%fault)) then
      call deliver(INVASKIT_ERROR_ARGUMENT, self%fault, stat, errmsg)
    else
      call report(status, stat, errmsg)
    end if
  end subroutine finish

  subroutine report(status, stat, errmsg)
    integer(c_int), intent(in) :: status
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(c_ptr) :: message
    message = c_invaskit_last_error()
    call deliver(status, text_at(message), stat, errmsg)
  end subroutine report

  ! As with ALLOCATE, an error ends the program unless the caller asks for `stat`.
  subroutine deliver(status, message, stat, errmsg)
    integer(c_int), intent(in) :: status
    character(len=*), intent(in) :: message
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    if (status /= 0 .and. present(errmsg)) errmsg = message
    if (present(stat)) then
      stat = status
    else if (status > 0) then
      write (error_unit, "(2a)") "invaskit warning: ", message
    else if (status < 0) then
      write (error_unit, "(2a)") "invaskit error: ", message
      flush (error_unit)
      error stop 1
    end if
  end subroutine deliver

end module invaskit_calls
