! Lets the library call Fortran procedures.
module invaskit_callbacks
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_funloc, c_funptr, c_int, c_loc, c_ptr
  use invaskit_calls, only: dp, i8, text_at
  use invaskit_lock, only: lock, unlock
  implicit none
  private
  public :: invaskit_block, invaskit_progress, invaskit_log, callback, register

  abstract interface
    ! Sets block(i, j) = k(x(:, i), y(:, j)). `stat` comes as 0; any other value fails the call.
    subroutine invaskit_block(x, y, block, stat)
      import
      implicit none
      real(dp), intent(in) :: x(:, :), y(:, :)
      real(dp), intent(out) :: block(:, :)
      integer, intent(inout) :: stat
    end subroutine invaskit_block

    ! `cancel` comes as false.
    subroutine invaskit_progress(phase, fraction, cancel)
      import
      implicit none
      character(len=*), intent(in) :: phase
      real(dp), intent(in) :: fraction
      logical, intent(inout) :: cancel
    end subroutine invaskit_progress

    subroutine invaskit_log(message)
      implicit none
      character(len=*), intent(in) :: message
    end subroutine invaskit_log
  end interface

  ! What the library is given: a C function, and the `user` that leads it to the procedure.
  type :: callback
    type(c_funptr) :: function
    type(c_ptr) :: user
  end type callback

  ! One entry for each distinct procedure. Entries stay, so they outlive every handle.
  type :: registered
    procedure(invaskit_block), pointer, nopass :: block => null()
    procedure(invaskit_progress), pointer, nopass :: progress => null()
    procedure(invaskit_log), pointer, nopass :: log => null()
    type(registered), pointer :: next => null()
  end type registered

  type(registered), pointer :: registry => null()

contains

  ! Takes one of the three.
  type(callback) function register(block, progress, log) result(made)
    procedure(invaskit_block), optional :: block
    procedure(invaskit_progress), optional :: progress
    procedure(invaskit_log), optional :: log
    type(registered) :: wanted
    wanted = registered()
    if (present(block)) then
      wanted%block => block
      made%function = c_funloc(on_block)
    else if (present(progress)) then
      wanted%progress => progress
      made%function = c_funloc(on_progress)
    else
      wanted%log => log
      made%function = c_funloc(on_log)
    end if
    made%user = entry_for(wanted)
  end function register

  type(c_ptr) function entry_for(wanted)
    type(registered), intent(in) :: wanted
    type(registered), pointer :: found
    call lock()
    found => registry
    do while (associated(found))
      if (associated(found%block, wanted%block) .or. associated(found%progress, wanted%progress) &
          .or. associated(found%log, wanted%log)) exit
      found => found%next
    end do
    if (.not. associated(found)) then
      allocate (found, source=wanted)
      found%next => registry
      registry => found
    end if
    call unlock()
    entry_for = c_loc(found)
  end function entry_for

  recursive integer(c_int) function on_block(user, d, m, x, n, y, block, ld) bind(c, name="")
    type(c_ptr), value, intent(in) :: user
    integer(i8), value, intent(in) :: d, m, n, ld
    real(dp), intent(in) :: x(d, m), y(d, n)
    real(dp), intent(inout) :: block(ld, n)
    type(registered), pointer :: found
    integer :: stat
    call c_f_pointer(user, found)
    stat = 0
    call found%block(x, y, block(1:m, :), stat)
    on_block = stat
  end function on_block

  recursive integer(c_int) function on_progress(user, phase, fraction) bind(c, name="")
    type(c_ptr), value, intent(in) :: user, phase
    real(dp), value, intent(in) :: fraction
    type(registered), pointer :: found
    logical :: cancel
    call c_f_pointer(user, found)
    cancel = .false.
    call found%progress(text_at(phase), fraction, cancel)
    on_progress = merge(1, 0, cancel)
  end function on_progress

  recursive subroutine on_log(user, message) bind(c, name="")
    type(c_ptr), value, intent(in) :: user, message
    type(registered), pointer :: found
    call c_f_pointer(user, found)
    call found%log(text_at(message))
  end subroutine on_log

end module invaskit_callbacks
