! Kriges a smooth field from noisy samples. The same code serves one process and many.
module survey
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use invaskit, only: invaskit_context, invaskit_gp, invaskit_kernel, invaskit_tree
  implicit none
  private
  public :: dp, krige, print_scores

  integer, parameter :: samples = 4000, targets = 500
  real(dp), parameter :: noise = 0.02_dp

contains

  ! This rank's share of the numbers first to last.
  function share(context, first, last) result(numbers)
    type(invaskit_context), intent(in) :: context
    integer, intent(in) :: first, last
    integer, allocatable :: numbers(:)
    integer :: i, rank, ranks
    rank = nint(context%get("rank"))
    ranks = nint(context%get("ranks"))
    numbers = [(i, i=first + rank, last, ranks)]
  end function share

  ! Sites spread evenly over the unit square, one a row.
  pure function sites(numbers)
    integer, intent(in) :: numbers(:)
    real(dp) :: sites(size(numbers), 2)
    sites(:, 1) = modulo(numbers*sqrt(2.0_dp), 1.0_dp)
    sites(:, 2) = modulo(numbers*sqrt(3.0_dp), 1.0_dp)
  end function sites

  pure function field(x)
    real(dp), intent(in) :: x(:, :)
    real(dp) :: field(size(x, 1))
    field = 10 + sin(6*x(:, 1))*cos(4*x(:, 2))
  end function field

  ! The field with an error of standard deviation `noise`, which does not depend on the ranks.
  pure function measured(numbers)
    integer, intent(in) :: numbers(:)
    real(dp) :: measured(size(numbers))
    measured = field(sites(numbers)) + noise*sqrt(2.0_dp)*sin(real(numbers, dp)**2)
  end function measured

  pure function constant_mean(numbers) result(design)
    integer, intent(in) :: numbers(:)
    real(dp) :: design(size(numbers), 1)
    design = 1
  end function constant_mean

  ! Returns the sums, over this rank's targets, of the squared error and of the standard error.
  function krige(context) result(sums)
    type(invaskit_context), intent(in) :: context
    real(dp) :: sums(2)
    type(invaskit_kernel) :: kernel
    type(invaskit_tree) :: tree
    type(invaskit_gp) :: gp
    real(dp), allocatable :: mean(:), variance(:)
    integer, allocatable :: known(:), unknown(:)
    allocate (known, source=share(context, 1, samples))
    allocate (unknown, source=share(context, samples + 1, samples + targets))

    call kernel%create("matern")
    call kernel%set("smoothness", 2.5_dp)
    call kernel%set("lengthscale", 0.6_dp)
    call tree%create(sites(known), context=context)
    call gp%create(tree, kernel, measured(known), [noise**2], constant_mean(known))

    allocate (mean(size(unknown)), variance(size(unknown)))
    call gp%predict(sites(unknown), mean, variance, constant_mean(unknown))
    sums = [sum((mean - field(sites(unknown)))**2), sum(sqrt(variance))]
  end function krige

  subroutine print_scores(sums)
    real(dp), intent(in) :: sums(2)
    print "(a, f6.4, a, f6.4)", "RMSE ", sqrt(sums(1)/targets), ", mean standard error ", &
      sums(2)/targets
  end subroutine print_scores

end module survey
