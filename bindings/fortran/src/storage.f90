! Saving and loading, for factors and both kinds of model.
module invaskit_storage
  use, intrinsic :: iso_c_binding, only: c_loc, c_null_ptr, c_ptr
  use, intrinsic :: iso_fortran_env, only: int8
  use invaskit_calls, only: c_string, i8, library_call
  use invaskit_contexts, only: choose_context, invaskit_context
  use invaskit_handles, only: a_factors, a_ridge, address, adopt, call_on, handle_with_results
  use invaskit_raw, only: c_invaskit_factors_deserialize, c_invaskit_factors_load, &
      c_invaskit_factors_save, c_invaskit_factors_serialize, c_invaskit_gp_deserialize, &
      c_invaskit_gp_load, c_invaskit_gp_save, c_invaskit_gp_serialize, &
      c_invaskit_ridge_deserialize, c_invaskit_ridge_load, c_invaskit_ridge_save, &
      c_invaskit_ridge_serialize
  implicit none
  private

  type, public, abstract, extends(handle_with_results) :: storable
  contains
    procedure(kind_function), deferred, nopass :: stored_kind
    procedure :: save, load, serialize, deserialize
  end type storable

  abstract interface
    pure integer function kind_function()
      implicit none
    end function kind_function
  end interface

contains

  ! Replaces the file atomically.
  subroutine save(self, path, stat, errmsg)
    class(storable), intent(in) :: self
    character(len=*), intent(in) :: path
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    procedure(c_invaskit_gp_save), pointer :: raw
    checks = call_on("the object", self)
    raw => c_invaskit_gp_save
    if (self%stored_kind() == a_factors) raw => c_invaskit_factors_save
    if (self%stored_kind() == a_ridge) raw => c_invaskit_ridge_save
    call checks%finish(raw(address(self), c_string(path)), stat, errmsg)
  end subroutine save

  subroutine load(self, path, context, stat, errmsg)
    class(storable), intent(inout) :: self
    character(len=*), intent(in) :: path
    type(invaskit_context), intent(in), optional :: context
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    type(invaskit_context) :: chosen
    procedure(c_invaskit_gp_load), pointer :: raw
    type(c_ptr) :: made
    integer :: status
    call choose_context(checks, context, chosen)
    raw => c_invaskit_gp_load
    if (self%stored_kind() == a_factors) raw => c_invaskit_factors_load
    if (self%stored_kind() == a_ridge) raw => c_invaskit_ridge_load
    made = c_null_ptr
    status = raw(address(chosen), c_string(path), made)
    call adopt(self, self%stored_kind(), made, checks, status, stat, errmsg)
  end subroutine load

  ! The bytes that `save` would write.
  subroutine serialize(self, bytes, stat, errmsg)
    class(storable), intent(in) :: self
    integer(int8), allocatable, target, intent(out) :: bytes(:)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    procedure(c_invaskit_gp_serialize), pointer :: raw
    integer(i8) :: length
    integer :: status
    checks = call_on("the object", self)
    raw => c_invaskit_gp_serialize
    if (self%stored_kind() == a_factors) raw => c_invaskit_factors_serialize
    if (self%stored_kind() == a_ridge) raw => c_invaskit_ridge_serialize
    length = 0
    status = raw(address(self), 0_i8, c_null_ptr, length)
    allocate (bytes(length))
    if (length > 0) status = raw(address(self), size(bytes, kind=i8), c_loc(bytes), length)
    call checks%finish(status, stat, errmsg)
  end subroutine serialize

  subroutine deserialize(self, bytes, context, stat, errmsg)
    class(storable), intent(inout) :: self
    integer(int8), intent(in), target, contiguous :: bytes(:)
    type(invaskit_context), intent(in), optional :: context
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    type(invaskit_context) :: chosen
    procedure(c_invaskit_gp_deserialize), pointer :: raw
    type(c_ptr) :: buffer, made
    integer :: status
    call choose_context(checks, context, chosen)
    raw => c_invaskit_gp_deserialize
    if (self%stored_kind() == a_factors) raw => c_invaskit_factors_deserialize
    if (self%stored_kind() == a_ridge) raw => c_invaskit_ridge_deserialize
    buffer = c_null_ptr
    if (size(bytes, kind=i8) > 0) buffer = c_loc(bytes)
    made = c_null_ptr
    status = raw(address(chosen), size(bytes, kind=i8), buffer, made)
    call adopt(self, self%stored_kind(), made, checks, status, stat, errmsg)
  end subroutine deserialize

end module invaskit_storage
