! Contexts over MPI. A module of its own, so that serial programs need no MPI to build or run.
module invaskit_mpi
  use, intrinsic :: iso_c_binding, only: c_null_ptr, c_ptr
  use invaskit_calls, only: library_call
  use invaskit_constants, only: INVASKIT_ABI_VERSION
  use invaskit_contexts, only: invaskit_context
  use invaskit_handles, only: a_context, adopt
  use invaskit_raw, only: c_invaskit_context_create_mpi_fortran
  use mpi_f08, only: MPI_Comm
  implicit none
  private
  public :: invaskit_create_mpi_context

  ! Makes a context whose calls are collective over a communicator of `mpi` or `mpi_f08`.
  interface invaskit_create_mpi_context
    module procedure from_integer, from_type
  end interface invaskit_create_mpi_context

contains

  subroutine from_integer(context, comm, stat, errmsg)
    type(invaskit_context), intent(inout) :: context
    integer, intent(in) :: comm
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(c_ptr) :: made
    integer :: status
    made = c_null_ptr
    status = c_invaskit_context_create_mpi_fortran(INVASKIT_ABI_VERSION, comm, made)
    call adopt(context, a_context, made, library_call(), status, stat, errmsg)
  end subroutine from_integer

  subroutine from_type(context, comm, stat, errmsg)
    type(invaskit_context), intent(inout) :: context
    type(MPI_Comm), intent(in) :: comm
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call from_integer(context, comm%MPI_VAL, stat, errmsg)
  end subroutine from_type

end module invaskit_mpi
