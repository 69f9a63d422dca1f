module invaskit_contexts
  use, intrinsic :: iso_c_binding, only: c_null_funptr, c_null_ptr, c_ptr
  use invaskit_callbacks, only: callback, invaskit_log, invaskit_progress, register
  use invaskit_calls, only: i8, library_call, text_at
  use invaskit_constants, only: INVASKIT_ABI_VERSION
  use invaskit_handles, only: a_context, address, adopt, call_on, handle_with_results, &
      require_created
  use invaskit_raw, only: c_invaskit_context_configure, c_invaskit_context_create, &
      c_invaskit_context_placement, c_invaskit_context_set_log, c_invaskit_context_set_progress, &
      c_invaskit_context_simd
  use invaskit_settings, only: invaskit_options
  implicit none
  private
  public :: choose_context

  ! Threads, callbacks and the communicator.
  type, public, extends(handle_with_results) :: invaskit_context
  contains
    procedure :: create, configure, set_progress, set_log, placement, simd
  end type invaskit_context

contains

  subroutine create(self, stat, errmsg)
    class(invaskit_context), intent(inout) :: self
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(c_ptr) :: made
    integer :: status
    made = c_null_ptr
    status = c_invaskit_context_create(INVASKIT_ABI_VERSION, made)
    call adopt(self, a_context, made, library_call(), status, stat, errmsg)
  end subroutine create

  ! The caller's context, or a new one if that is absent.
  subroutine choose_context(checks, given, chosen)
    type(library_call), intent(inout) :: checks
    type(invaskit_context), intent(in), optional :: given
    type(invaskit_context), intent(inout) :: chosen
    character(len=256) :: errmsg
    integer :: stat
    if (present(given)) then
      call require_created(checks, "context", given)
      chosen = given
    else
      errmsg = ""
      call chosen%create(stat, errmsg)
      call checks%require(stat >= 0, errmsg)
    end if
  end subroutine choose_context

  ! Applies the options threads, pin, simd and memory_limit.
  subroutine configure(self, options, stat, errmsg)
    class(invaskit_context), intent(inout) :: self
    type(invaskit_options), intent(in) :: options
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    checks = call_on("context", self)
    call checks%finish(c_invaskit_context_configure(address(self), address(options)), stat, errmsg)
  end subroutine configure

  ! Installs the procedure, or removes it when absent.
  subroutine set_progress(self, progress, stat, errmsg)
    class(invaskit_context), intent(inout) :: self
    procedure(invaskit_progress), optional :: progress
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    type(callback) :: given
    checks = call_on("context", self)
    given = callback(c_null_funptr, c_null_ptr)
    if (present(progress)) given = register(progress=progress)
    call checks%finish(c_invaskit_context_set_progress(address(self), given%function, given%user), &
                       stat, errmsg)
  end subroutine set_progress

  subroutine set_log(self, log, stat, errmsg)
    class(invaskit_context), intent(inout) :: self
    procedure(invaskit_log), optional :: log
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    type(callback) :: given
    checks = call_on("context", self)
    given = callback(c_null_funptr, c_null_ptr)
    if (present(log)) given = register(log=log)
    call checks%finish(c_invaskit_context_set_log(address(self), given%function, given%user), &
                       stat, errmsg)
  end subroutine set_log

  ! Where a thread (from 0, as in OpenMP) runs when pinned.
  subroutine placement(self, thread, cpu, numa_node, stat, errmsg)
    class(invaskit_context), intent(in) :: self
    integer, intent(in) :: thread
    integer, intent(out) :: cpu, numa_node
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    integer(i8) :: place(2)
    integer :: status
    checks = call_on("context", self)
    place = -1
    status = c_invaskit_context_placement(address(self), int(thread, i8), place(1), place(2))
    call checks%finish(status, stat, errmsg)
    cpu = int(place(1))
    numa_node = int(place(2))
  end subroutine placement

  ! "avx512", "avx2" or "portable".
  function simd(self) result(text)
    class(invaskit_context), intent(in) :: self
    character(len=:), allocatable :: text
    type(c_ptr) :: found
    found = c_invaskit_context_simd(address(self))
    text = text_at(found)
  end function simd

end module invaskit_contexts
