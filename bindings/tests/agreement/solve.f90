! The Fortran program of compare.py.
program solve
  use, intrinsic :: iso_fortran_env, only: dp => real64, int64
  use invaskit, only: invaskit_factors, invaskit_kernel, invaskit_matrix, invaskit_tree
  implicit none
  character(len=4096) :: argument
  real(dp), allocatable :: input(:, :), output(:)
  integer :: bytes, n, i, repeats, unit

  call get_command_argument(1, argument)
  open (newunit=unit, file=argument, access="stream", action="read")
  inquire (unit, size=bytes)
  n = bytes/24
  allocate (input(n, 3), output(2*n + 1))
  read (unit) input
  close (unit)

  call get_command_argument(3, argument)
  read (argument, *) repeats
  do i = 1, repeats
    call timed_solve()
  end do

  call get_command_argument(2, argument)
  open (newunit=unit, file=argument, access="stream", action="write")
  write (unit) output
  close (unit)

contains

  subroutine timed_solve()
    type(invaskit_kernel) :: kernel
    type(invaskit_tree) :: tree
    type(invaskit_matrix) :: matrix
    type(invaskit_factors) :: factors
    integer(int64) :: start, finish, rate
    call system_clock(start, rate)
    call kernel%create("exponential")
    call kernel%set("variance", 16.40771_dp)
    call kernel%set("lengthscale", 4.0_dp/3)
    call tree%create(input(:, 1:2))
    call matrix%create(tree, kernel)
    call factors%create(matrix, 0.05_dp)
    output(1) = factors%logdet()
    call factors%solve(input(:, 3), output(2:n + 1))
    call matrix%matvec(input(:, 3), output(n + 2:))
    call system_clock(finish)
    print "(f12.4)", real(finish - start, dp)/real(rate, dp)
  end subroutine timed_solve

end program solve
