! One mutex for the module's shared lists. Fortran 2008 has none for threads, so it is POSIX's.
module invaskit_lock
  use, intrinsic :: iso_c_binding, only: c_int, c_int64_t
  implicit none
  private
  public :: lock, unlock

  ! Zeros are PTHREAD_MUTEX_INITIALIZER on Linux, where a mutex has at most 48 bytes.
  integer(c_int64_t) :: mutex(8) = 0

  abstract interface
    function mutex_function(mutex) bind(c)
      import
      implicit none
      integer(c_int64_t), intent(inout) :: mutex(8)
      integer(c_int) :: mutex_function
    end function mutex_function
  end interface

  procedure(mutex_function), bind(c, name="pthread_mutex_lock") :: pthread_mutex_lock
  procedure(mutex_function), bind(c, name="pthread_mutex_unlock") :: pthread_mutex_unlock

contains

  ! Neither can fail on a default mutex.
  subroutine lock()
    integer(c_int) :: ignored
    ignored = pthread_mutex_lock(mutex)
  end subroutine lock

  subroutine unlock()
    integer(c_int) :: ignored
    ignored = pthread_mutex_unlock(mutex)
  end subroutine unlock

end module invaskit_lock
