program test_misuse
  use invaskit, only: INVASKIT_ERROR_ARGUMENT, INVASKIT_ERROR_OPTION, invaskit_factors, &
      invaskit_matrix, invaskit_options, invaskit_tree, INVASKIT_WARNING_INACCURATE
  use problem, only: b, build, check, conclude, dp, fresh, int64, kernel, logdet, m, n, near, &
      points, &
      set_up
  implicit none
  character(len=300) :: errmsg
  integer :: stat
  call set_up()
  call wrong_shapes()
  call errors_and_warnings()
  call assignment()
  call finalization()
  call copies_that_bypass_assignment()
  call conclude()

contains

  subroutine refused(text)
    character(len=*), intent(in) :: text
    call check(stat == INVASKIT_ERROR_ARGUMENT .and. index(errmsg, text) > 0, text//": "//errmsg)
    errmsg = ""
  end subroutine refused

  subroutine wrong_shapes()
    type(invaskit_tree) :: tree
    type(invaskit_matrix) :: matrix
    type(invaskit_factors) :: factors
    real(dp) :: x(n, 3), freedom
    real(dp), allocatable :: residuals(:), variances(:)
    call build(tree, matrix, factors)
    x = 7
    call factors%solve(b(2:, 1), x(:, 1), stat, errmsg)
    call refused("the input has size 299 by 1; it must have size 300 by 1")
    call matrix%matvec(b, x(:, 1:2), stat, errmsg)
    call refused("the output has size 300 by 2")
    call tree%exact_matvec(kernel, b, x(:m, :), at=fresh(:, 1:1), stat=stat, errmsg=errmsg)
    call refused("each point has size 1; it must have size 2")
    call factors%simulate(x(2:, :), 1_int64, stat, errmsg)
    call refused("draws has size")
    call factors%leave_one_out(b(:5, 1), residuals, variances, freedom, stat, errmsg)
    call refused("y has size 5")
    call factors%create(matrix, b(:2, 1), stat=stat, errmsg=errmsg)
    call refused("lambda")
    call tree%create(points, dim=3, stat=stat, errmsg=errmsg)
    call refused("dim must be")
    call tree%create(points(1:0, :), stat=stat, errmsg=errmsg)
    call refused("n is 0")
    call check(all(nint(x) == 7), "outputs after errors")
    call check(near(factors%logdet(), logdet), "a handle after errors")
  end subroutine wrong_shapes

  subroutine errors_and_warnings()
    type(invaskit_tree) :: tree
    type(invaskit_matrix) :: matrix
    type(invaskit_factors) :: factors
    type(invaskit_options) :: options
    real(dp) :: x(n)
    call factors%solve(b(:, 1), x, stat, errmsg)
    call refused("factors is empty")
    x(1) = tree%get("n", stat, errmsg)
    call refused("empty")
    call check(size(factors%inverse_diagonal(stat, errmsg)) == 0, "no diagonal")
    call refused("factors is empty")
    call options%set("tolerence", 1.0_dp, stat, errmsg)
    call check(stat == INVASKIT_ERROR_OPTION .and. index(errmsg, "tolerance") > 0, "a misspelling")
    call build(tree, matrix, factors)
    call options%set("residual_limit", 0)
    call factors%create(matrix, 1.0_dp, options, stat, errmsg)
    call check(stat == INVASKIT_WARNING_INACCURATE .and. index(errmsg, "residual") > 0, "a warning")
    call check(factors%logdet() > logdet + 1, "the factors that came with it")
  end subroutine errors_and_warnings

  subroutine assignment()
    type(invaskit_tree) :: first, several(3), others(3), last
    call first%create(points)
    several = first
    others = several
    first = first
    last = first
    call first%destroy()
    call first%destroy()
    call several%destroy()
    call check(.not. first%is_created(), "a destroyed variable")
    call check(nint(others(2)%get("n")) == n, "an assigned array")
    call others%destroy()
    call check(nint(last%get("n")) == n, "the last variable")
  end subroutine assignment

  ! A copy by SOURCE= holds no reference, so it shows when the last one has gone.
  subroutine finalization()
    type(invaskit_tree), allocatable :: witness, several(:)
    block
      type(invaskit_tree) :: local
      call local%create(points)
      allocate (witness, source=local)
      allocate (several(2))
      several = local
    end block
    call check(witness%is_created(), "a handle that an array still holds")
    deallocate (several)
    call check(.not. witness%is_created(), "a handle that nothing holds")
  end subroutine finalization

  subroutine copies_that_bypass_assignment()
    type :: holder
      type(invaskit_tree) :: tree
    end type holder
    type(holder) :: outer
    type(invaskit_tree) :: original, successor
    type(invaskit_tree), allocatable :: copy
    type(invaskit_matrix) :: matrix
    call outer%tree%create(points)
    block
      type(holder) :: inner
      inner = outer
      call check(nint(inner%tree%get("n")) == n, "a copied structure")
    end block
    call check(outer%tree%is_created(), "the original, after its copy has gone")
    call original%create(points)
    allocate (copy, source=original)
    call original%destroy()
    call successor%create(fresh)
    call matrix%create(copy, kernel, stat=stat, errmsg=errmsg)
    call refused("tree is empty")
    deallocate (copy)
    call check(nint(successor%get("n")) == m, "the next handle in the same slot")
  end subroutine copies_that_bypass_assignment

end program test_misuse
