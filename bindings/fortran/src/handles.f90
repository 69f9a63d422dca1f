! Ownership. Assignment shares a handle, and the last variable to let go of it destroys it.
!
! Compilers also copy without telling a type (SOURCE=, array constructors, in gfortran a whole
! structure), so a count alone could free twice. Such a copy is not at the address that it records,
! and only borrows. It points to a slot, which is reused but never freed, and remembers the slot's
! generation: if it outlives the handle it finds another generation, and is empty.
module invaskit_handles
  use, intrinsic :: iso_c_binding, only: c_associated, c_int, c_loc, c_null_ptr, c_ptr
  use invaskit_calls, only: c_string, dp, i8, library_call, text_at
  use invaskit_lock, only: lock, unlock
  use invaskit_raw, only: c_invaskit_context_destroy, c_invaskit_context_get, &
      c_invaskit_factors_destroy, c_invaskit_factors_get, c_invaskit_gp_destroy, &
      c_invaskit_gp_get, c_invaskit_kernel_destroy, c_invaskit_matrix_destroy, &
      c_invaskit_matrix_get, c_invaskit_options_destroy, c_invaskit_ridge_destroy, &
      c_invaskit_ridge_get, c_invaskit_tree_destroy, c_invaskit_tree_get, &
      c_invaskit_context_result_name, c_invaskit_factors_result_name, c_invaskit_gp_result_name, &
      c_invaskit_matrix_result_name, c_invaskit_ridge_result_name, c_invaskit_tree_result_name
  implicit none
  private
  public :: handle, handle_with_results, address, adopt, call_on, require_created, count_of

  integer, parameter, public :: a_context = 1, an_options = 2, a_kernel = 3, a_tree = 4, &
                                a_matrix = 5, a_factors = 6, a_ridge = 7, a_gp = 8

  type :: slot
    type(c_ptr) :: address = c_null_ptr
    integer :: kind = 0
    integer(i8) :: generation = 0, references = 0
    type(slot), pointer :: next_free => null()
  end type slot

  type :: handle
    private
    type(slot), pointer :: slot => null()
    integer(i8) :: generation = 0
    type(c_ptr) :: home = c_null_ptr
  contains
    procedure, non_overridable :: is_created, destroy
    procedure, private, non_overridable :: share
    generic :: assignment(=) => share
    final :: finalize
  end type handle

  type, extends(handle) :: handle_with_results
  contains
    procedure, non_overridable :: get, result_name
  end type handle_with_results

  type(slot), pointer :: free_slots => null()

contains

  pure logical function is_created(self)
    class(handle), intent(in) :: self
    is_created = associated(self%slot)
    if (is_created) is_created = self%slot%generation == self%generation
  end function is_created

  ! NULL for a handle that is absent or empty.
  type(c_ptr) function address(self)
    class(handle), intent(in), optional :: self
    address = c_null_ptr
    if (.not. present(self)) return
    if (self%is_created()) address = self%slot%address
  end function address

  type(c_ptr) function place_of(self)
    class(handle), intent(in), target :: self
    place_of = c_loc(self%generation)
  end function place_of

  subroutine destroy_in_library(kind, made)
    integer, intent(in) :: kind
    type(c_ptr), intent(in) :: made
    if (kind == a_context) call c_invaskit_context_destroy(made)
    if (kind == an_options) call c_invaskit_options_destroy(made)
    if (kind == a_kernel) call c_invaskit_kernel_destroy(made)
    if (kind == a_tree) call c_invaskit_tree_destroy(made)
    if (kind == a_matrix) call c_invaskit_matrix_destroy(made)
    if (kind == a_factors) call c_invaskit_factors_destroy(made)
    if (kind == a_ridge) call c_invaskit_ridge_destroy(made)
    if (kind == a_gp) call c_invaskit_gp_destroy(made)
  end subroutine destroy_in_library

  ! Empties the variable now, and does not wait for it to go out of scope.
  impure elemental subroutine destroy(self)
    class(handle), intent(inout), target :: self
    type(slot) :: last
    logical :: owner
    last = slot()
    owner = c_associated(self%home, place_of(self))
    call lock()
    if (self%is_created() .and. owner) then
      self%slot%references = self%slot%references - 1
      if (self%slot%references == 0) then
        last = self%slot
        self%slot = slot(generation=last%generation + 1, next_free=free_slots)
        free_slots => self%slot
      end if
    end if
    call unlock()
    self%slot => null()
    call destroy_in_library(last%kind, last%address)
  end subroutine destroy

  impure elemental subroutine finalize(self)
    type(handle), intent(inout), target :: self
    call self%destroy()
  end subroutine finalize

  impure elemental subroutine share(self, other)
    class(handle), intent(inout), target :: self
    class(handle), intent(in) :: other
    type(slot), pointer :: shared
    shared => null()
    call lock()
    if (other%is_created()) then
      shared => other%slot
      shared%references = shared%references + 1
    end if
    call unlock()
    call self%destroy()
    self%slot => shared
    self%home = place_of(self)
    if (associated(shared)) self%generation = shared%generation
  end subroutine share

  ! Ends a call that makes a handle. After an error the variable keeps what it had.
  subroutine adopt(self, kind, made, checks, status, stat, errmsg)
    class(handle), intent(inout), target :: self
    integer, intent(in) :: kind
    type(c_ptr), intent(in) :: made
    type(library_call), intent(in) :: checks
    integer(c_int), intent(in) :: status
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call checks%finish(status, stat, errmsg)
    if (allocated(checks%fault)) call destroy_in_library(kind, made)
    if (allocated(checks%fault) .or. .not. c_associated(made)) return
    call self%destroy()
    call lock()
    if (.not. associated(free_slots)) allocate (free_slots)
    self%slot => free_slots
    free_slots => self%slot%next_free
    self%generation = self%slot%generation
    self%home = place_of(self)
    self%slot = slot(made, kind, self%generation, references=1)
    call unlock()
  end subroutine adopt

  ! An absent handle passes.
  subroutine require_created(checks, name, given)
    type(library_call), intent(inout) :: checks
    character(len=*), intent(in) :: name
    class(handle), intent(in), optional :: given
    if (.not. present(given)) return
    call checks%require(given%is_created(), name//" is empty: never created, or destroyed")
  end subroutine require_created

  ! Begins a call with its first handle.
  type(library_call) function call_on(name, given) result(checks)
    character(len=*), intent(in) :: name
    class(handle), intent(in) :: given
    call require_created(checks, name, given)
  end function call_on

  ! A result by name: a size, a rank, bytes, seconds or an error estimate. 0 after an error.
  real(dp) function get(self, name, stat, errmsg) result(value)
    class(handle_with_results), intent(in) :: self
    character(len=*), intent(in) :: name
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    integer :: kind
    integer(c_int) :: status
    checks = call_on("the object", self)
    value = 0
    kind = 0
    if (self%is_created()) kind = self%slot%kind
    select case (kind)
    case (a_context)
      status = c_invaskit_context_get(address(self), c_string(name), value)
    case (a_tree)
      status = c_invaskit_tree_get(address(self), c_string(name), value)
    case (a_matrix)
      status = c_invaskit_matrix_get(address(self), c_string(name), value)
    case (a_factors)
      status = c_invaskit_factors_get(address(self), c_string(name), value)
    case (a_ridge)
      status = c_invaskit_ridge_get(address(self), c_string(name), value)
    case default
      status = c_invaskit_gp_get(address(self), c_string(name), value)
    end select
    call checks%finish(status, stat, errmsg)
  end function get

  ! The name of a result (from 1). Empty past the last.
  function result_name(self, index) result(text)
    class(handle_with_results), intent(in) :: self
    integer, intent(in) :: index
    character(len=:), allocatable :: text
    type(c_ptr) :: found
    integer :: kind
    found = c_null_ptr
    kind = 0
    if (self%is_created()) kind = self%slot%kind
    if (kind == a_context) found = c_invaskit_context_result_name(address(self), index - 1_i8)
    if (kind == a_tree) found = c_invaskit_tree_result_name(address(self), index - 1_i8)
    if (kind == a_matrix) found = c_invaskit_matrix_result_name(address(self), index - 1_i8)
    if (kind == a_factors) found = c_invaskit_factors_result_name(address(self), index - 1_i8)
    if (kind == a_ridge) found = c_invaskit_ridge_result_name(address(self), index - 1_i8)
    if (kind == a_gp) found = c_invaskit_gp_result_name(address(self), index - 1_i8)
    text = text_at(found)
  end function result_name

  ! A size, for checking arrays: 0 for an empty handle, which the call then refuses.
  integer(i8) function count_of(self, name)
    class(handle_with_results), intent(in) :: self
    character(len=*), intent(in) :: name
    integer :: stat
    count_of = int(self%get(name, stat), i8)
  end function count_of

end module invaskit_handles
