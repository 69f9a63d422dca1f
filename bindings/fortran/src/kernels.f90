module invaskit_kernels
  use, intrinsic :: iso_c_binding, only: c_null_ptr, c_ptr
  use invaskit_callbacks, only: callback, invaskit_block, register
  use invaskit_calls, only: c_string, dp, flag, i8, library_call, text_at
  use invaskit_constants, only: INVASKIT_KERNEL_SYMMETRIC, INVASKIT_KERNEL_THREAD_SAFE
  use invaskit_handles, only: a_kernel, address, adopt, call_on, handle, require_created
  use invaskit_raw, only: c_invaskit_kernel_bound, c_invaskit_kernel_create, &
      c_invaskit_kernel_create_callback, c_invaskit_kernel_create_sum, c_invaskit_kernel_family, &
      c_invaskit_kernel_fix, c_invaskit_kernel_get, c_invaskit_kernel_set
  implicit none
  private

  ! A function of two points.
  type, public, extends(handle) :: invaskit_kernel
  contains
    procedure :: create, create_callback, add, get, family, bound, fix
    generic :: set => set_one, set_many
    procedure, private :: set_one, set_many
  end type invaskit_kernel

contains

  ! "gaussian", "exponential", "matern", "rational_quadratic" or "polynomial".
  subroutine create(self, family, stat, errmsg)
    class(invaskit_kernel), intent(inout) :: self
    character(len=*), intent(in) :: family
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(c_ptr) :: made
    integer :: status
    made = c_null_ptr
    status = c_invaskit_kernel_create(c_string(family), made)
    call adopt(self, a_kernel, made, library_call(), status, stat, errmsg)
  end subroutine create

  ! `symmetric` promises a symmetric positive semidefinite kernel. `thread_safe` lets the library
  ! call the procedure from several threads at once. Both default to false.
  subroutine create_callback(self, block, symmetric, thread_safe, stat, errmsg)
    class(invaskit_kernel), intent(inout) :: self
    procedure(invaskit_block) :: block
    logical, intent(in), optional :: symmetric, thread_safe
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(callback) :: given
    type(c_ptr) :: made
    integer :: flags, status
    given = register(block=block)
    flags = flag(symmetric, INVASKIT_KERNEL_SYMMETRIC) + &
            flag(thread_safe, INVASKIT_KERNEL_THREAD_SAFE)
    made = c_null_ptr
    status = c_invaskit_kernel_create_callback(given%function, given%user, flags, made)
    call adopt(self, a_kernel, made, library_call(), status, stat, errmsg)
  end subroutine create_callback

  ! Appends a copy of another kernel's terms. Parameters are then named like "2.lengthscale".
  subroutine add(self, other, stat, errmsg)
    class(invaskit_kernel), intent(inout) :: self
    type(invaskit_kernel), intent(in) :: other
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    type(c_ptr) :: made
    integer :: status
    checks = call_on("kernel", self)
    call require_created(checks, "other", other)
    made = c_null_ptr
    status = c_invaskit_kernel_create_sum(address(self), address(other), made)
    call adopt(self, a_kernel, made, checks, status, stat, errmsg)
  end subroutine add

  subroutine set_many(self, name, value, stat, errmsg)
    class(invaskit_kernel), intent(inout) :: self
    character(len=*), intent(in) :: name
    real(dp), intent(in) :: value(:)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    integer :: status
    checks = call_on("kernel", self)
    status = c_invaskit_kernel_set(address(self), c_string(name), size(value, kind=i8), value)
    call checks%finish(status, stat, errmsg)
  end subroutine set_many

  subroutine set_one(self, name, value, stat, errmsg)
    class(invaskit_kernel), intent(inout) :: self
    character(len=*), intent(in) :: name
    real(dp), intent(in) :: value
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call self%set(name, [value], stat, errmsg)
  end subroutine set_one

  ! The values of a parameter: none when it is not in use, or after an error.
  function get(self, name, stat, errmsg) result(values)
    class(invaskit_kernel), intent(in) :: self
    character(len=*), intent(in) :: name
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), allocatable :: values(:)
    type(library_call) :: checks
    real(dp) :: nothing(0)
    integer(i8) :: count
    integer :: status
    checks = call_on("kernel", self)
    count = 0
    status = c_invaskit_kernel_get(address(self), c_string(name), 0_i8, nothing, count)
    allocate (values(count))
    status = c_invaskit_kernel_get(address(self), c_string(name), size(values, kind=i8), values, &
                                   count)
    call checks%finish(status, stat, errmsg)
  end function get

  ! The family of a term (from 1). Empty past the last.
  function family(self, term) result(text)
    class(invaskit_kernel), intent(in) :: self
    integer, intent(in) :: term
    character(len=:), allocatable :: text
    type(c_ptr) :: found
    found = c_invaskit_kernel_family(address(self), int(term, i8))
    text = text_at(found)
  end function family

  ! Keeps a parameter within [lower, upper] in a fit.
  subroutine bound(self, name, lower, upper, stat, errmsg)
    class(invaskit_kernel), intent(inout) :: self
    character(len=*), intent(in) :: name
    real(dp), intent(in) :: lower, upper
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    integer :: status
    checks = call_on("kernel", self)
    status = c_invaskit_kernel_bound(address(self), c_string(name), lower, upper)
    call checks%finish(status, stat, errmsg)
  end subroutine bound

  ! Holds a parameter at its value in a fit, or frees it.
  subroutine fix(self, name, fixed, stat, errmsg)
    class(invaskit_kernel), intent(inout) :: self
    character(len=*), intent(in) :: name
    logical, intent(in) :: fixed
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    integer :: status
    checks = call_on("kernel", self)
    status = c_invaskit_kernel_fix(address(self), c_string(name), flag(fixed, 1))
    call checks%finish(status, stat, errmsg)
  end subroutine fix

end module invaskit_kernels
