! mpifort survey.f90 kriging_mpi.f90 $(pkg-config --cflags --libs invaskit-fortran-mpi)
program kriging_mpi
  use invaskit, only: invaskit_context
  use invaskit_mpi, only: invaskit_create_mpi_context
  use mpi_f08, only: MPI_COMM_WORLD, MPI_DOUBLE_PRECISION, MPI_Finalize, MPI_Init_thread, &
      MPI_Reduce, MPI_SUM, MPI_THREAD_FUNNELED
  use survey, only: dp, krige, print_scores
  implicit none
  type(invaskit_context), save :: context
  real(dp) :: mine(2), sums(2)
  integer :: provided
  call MPI_Init_thread(MPI_THREAD_FUNNELED, provided)
  call invaskit_create_mpi_context(context, MPI_COMM_WORLD)
  mine = krige(context)
  call MPI_Reduce(mine, sums, 2, MPI_DOUBLE_PRECISION, MPI_SUM, 0, MPI_COMM_WORLD)
  if (nint(context%get("rank")) == 0) call print_scores(sums)
  call MPI_Finalize()
end program kriging_mpi
