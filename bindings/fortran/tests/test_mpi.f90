program test_mpi
  use invaskit, only: invaskit_context, INVASKIT_ERROR_ARGUMENT, invaskit_factors, invaskit_gp, &
      invaskit_matrix, invaskit_tree
  use invaskit_mpi, only: invaskit_create_mpi_context
  use mpi_f08, only: MPI_COMM_WORLD, MPI_Finalize, MPI_Init_thread, MPI_THREAD_FUNNELED
  use problem, only: b, check, conclude, cross, dp, fresh, inverse, kernel, lambda, m, n, near, &
      points, set_up, tight
  implicit none
  type(invaskit_context), save :: context
  integer :: provided
  call MPI_Init_thread(MPI_THREAD_FUNNELED, provided)
  call set_up()
  call invaskit_create_mpi_context(context, MPI_COMM_WORLD)
  call on_three_ranks()
  call use_integer_communicator()
  call on_three_ranks()
  call MPI_Finalize()
  call context%destroy()
  call conclude()

contains

  subroutine use_integer_communicator()
    use mpi, only: world => MPI_COMM_WORLD
    call invaskit_create_mpi_context(context, world)
  end subroutine use_integer_communicator

  ! Ranks 0 and 1 take alternate points, and rank 2 has none.
  subroutine on_three_ranks()
    type(invaskit_tree) :: tree
    type(invaskit_matrix) :: matrix
    type(invaskit_factors) :: factors
    type(invaskit_gp) :: gp
    real(dp) :: x(n, 3), wanted(n, 3), mean(m), variance(m), exact_variance(m)
    integer :: rank, first, stat
    call check(nint(context%get("ranks")) == 3, "the number of ranks")
    rank = nint(context%get("rank"))
    first = merge(n + 1, rank + 1, rank == 2)
    call tree%create(points(first::2, :), options=tight, context=context)
    call matrix%create(tree, kernel, tight)
    call factors%create(matrix, lambda)
    call factors%solve(b(first::2, :), x(first::2, :merge(2, 3, rank == 1)), stat)
    call check(stat == INVASKIT_ERROR_ARGUMENT, "a wrong shape on one rank fails on all")
    call factors%solve(b(first::2, :), x(first::2, :))
    wanted = matmul(inverse, b)
    call check(near(x(first::2, :), wanted(first::2, :)), "a distributed solve")
    call gp%create(tree, kernel, b(first + merge(2, 0, rank == 0)::2, 1), [lambda], stat=stat)
    call check(stat == INVASKIT_ERROR_ARGUMENT, "too few values on one rank fail on all")
    call gp%create(tree, kernel, b(first::2, 1), [lambda], options=tight)
    call gp%predict(fresh(first::2, :), mean(first::2), variance(first::2))
    exact_variance = 2 - sum(matmul(cross, inverse)*cross, 2)
    call check(near(variance(first::2), exact_variance(first::2)), "distributed kriging")
  end subroutine on_three_ranks

end program test_mpi
