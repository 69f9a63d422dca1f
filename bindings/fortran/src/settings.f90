module invaskit_settings
  use, intrinsic :: iso_c_binding, only: c_null_ptr, c_ptr
  use, intrinsic :: iso_fortran_env, only: int32, real32
  use invaskit_calls, only: c_string, dp, i8, library_call, report, text_at
  use invaskit_handles, only: address, adopt, an_options, handle
  use invaskit_raw, only: c_invaskit_option_info, c_invaskit_options_create, &
      c_invaskit_options_set_int, c_invaskit_options_set_real, c_invaskit_options_set_string
  implicit none
  private
  public :: invaskit_option_info

  ! Named settings. A variable starts with the defaults, and needs no `create`.
  type, public, extends(handle) :: invaskit_options
  contains
    generic :: set => set_int32, set_int64, set_real32, set_real64, set_string
    procedure, private :: set_int32, set_int64, set_real32, set_real64, set_string
  end type invaskit_options

contains

  ! The "name", "type", "range", "default" or "help" of an option (from 1). Empty past the last.
  function invaskit_option_info(index, field) result(text)
    integer, intent(in) :: index
    character(len=*), intent(in) :: field
    character(len=:), allocatable :: text
    type(c_ptr) :: found
    found = c_invaskit_option_info(index - 1_i8, c_string(field))
    text = text_at(found)
  end function invaskit_option_info

  ! If this fails, the setter that follows is given NULL and reports that.
  subroutine prepare(self)
    class(invaskit_options), intent(inout) :: self
    type(c_ptr) :: made
    integer :: status, stat
    if (self%is_created()) return
    made = c_null_ptr
    status = c_invaskit_options_create(made)
    call adopt(self, an_options, made, library_call(), status, stat)
  end subroutine prepare

  subroutine set_int64(self, name, value, stat, errmsg)
    class(invaskit_options), intent(inout) :: self
    character(len=*), intent(in) :: name
    integer(i8), intent(in) :: value
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call prepare(self)
    call report(c_invaskit_options_set_int(address(self), c_string(name), value), stat, errmsg)
  end subroutine set_int64

  subroutine set_int32(self, name, value, stat, errmsg)
    class(invaskit_options), intent(inout) :: self
    character(len=*), intent(in) :: name
    integer(int32), intent(in) :: value
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call self%set(name, int(value, i8), stat, errmsg)
  end subroutine set_int32

  subroutine set_real64(self, name, value, stat, errmsg)
    class(invaskit_options), intent(inout) :: self
    character(len=*), intent(in) :: name
    real(dp), intent(in) :: value
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call prepare(self)
    call report(c_invaskit_options_set_real(address(self), c_string(name), value), stat, errmsg)
  end subroutine set_real64

  subroutine set_real32(self, name, value, stat, errmsg)
    class(invaskit_options), intent(inout) :: self
    character(len=*), intent(in) :: name
    real(real32), intent(in) :: value
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call self%set(name, real(value, dp), stat, errmsg)
  end subroutine set_real32

  subroutine set_string(self, name, value, stat, errmsg)
    class(invaskit_options), intent(inout) :: self
    character(len=*), intent(in) :: name, value
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call prepare(self)
    call report(c_invaskit_options_set_string(address(self), c_string(name), c_string(value)), &
                stat, errmsg)
  end subroutine set_string

end module invaskit_settings
