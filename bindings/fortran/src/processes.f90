module invaskit_processes
  use, intrinsic :: iso_c_binding, only: c_loc, c_null_ptr, c_ptr
  use invaskit_calls, only: cols, dp, i8, layout_of, library_call, location, point_layout, rows, &
      text_at
  use invaskit_factorizations, only: invaskit_factors
  use invaskit_handles, only: a_factors, a_gp, a_kernel, address, adopt, call_on, count_of, &
      require_created
  use invaskit_kernels, only: invaskit_kernel
  use invaskit_raw, only: c_invaskit_gp_coefficients, c_invaskit_gp_create, c_invaskit_gp_factors, &
      c_invaskit_gp_fit, c_invaskit_gp_gradient, c_invaskit_gp_kernel, &
      c_invaskit_gp_leave_one_out, c_invaskit_gp_parameter_name, c_invaskit_gp_parameters, &
      c_invaskit_gp_predict, c_invaskit_gp_residuals, c_invaskit_gp_simulate, c_invaskit_gp_update
  use invaskit_settings, only: invaskit_options
  use invaskit_storage, only: storable
  use invaskit_trees, only: invaskit_tree
  implicit none
  private

  ! The model y ~ N(design beta, K + diag(nugget)). Without a design the mean is zero.
  type, public, extends(storable) :: invaskit_gp
  contains
    procedure :: create, fit, update, parameter_name, parameters, gradient, coefficients, residuals
    procedure :: leave_one_out, get_kernel, get_factors, predict, simulate
    procedure, nopass :: stored_kind
  end type invaskit_gp

contains

  pure integer function stored_kind()
    stored_kind = a_gp
  end function stored_kind

  ! The design of n points, which has no columns when it is absent. It is no function, since within
  ! a call of C gfortran 12 would read an absent design's descriptor.
  pure subroutine copy_design(design, n, matrix)
    real(dp), intent(in), optional :: design(:, :)
    integer(i8), intent(in) :: n
    real(dp), allocatable, intent(out) :: matrix(:, :)
    if (present(design)) then
      allocate (matrix, source=design)
    else
      allocate (matrix(n, 0))
    end if
  end subroutine copy_design

  ! Evaluates the model at the given parameters. `nugget` has 1 value or one a point.
  subroutine create(self, tree, kernel, y, nugget, design, options, stat, errmsg)
    class(invaskit_gp), intent(inout) :: self
    type(invaskit_tree), intent(in) :: tree
    type(invaskit_kernel), intent(in) :: kernel
    real(dp), intent(in) :: y(:), nugget(:)
    real(dp), intent(in), optional :: design(:, :)
    type(invaskit_options), intent(in), optional :: options
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), allocatable :: regressors(:, :)
    call copy_design(design, size(y, kind=i8), regressors)
    call make(self, c_invaskit_gp_create, tree, kernel, y, nugget, regressors, options, &
              stat, errmsg)
  end subroutine create

  ! Maximises the likelihood. What is not given starts from a value taken from the data.
  subroutine fit(self, tree, kernel, y, nugget, design, options, stat, errmsg)
    class(invaskit_gp), intent(inout) :: self
    type(invaskit_tree), intent(in) :: tree
    type(invaskit_kernel), intent(in) :: kernel
    real(dp), intent(in) :: y(:)
    real(dp), intent(in), optional :: nugget(:), design(:, :)
    type(invaskit_options), intent(in), optional :: options
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), allocatable :: regressors(:, :)
    real(dp), allocatable :: start(:)
    allocate (start(0))
    if (present(nugget)) start = nugget
    call copy_design(design, size(y, kind=i8), regressors)
    call make(self, c_invaskit_gp_fit, tree, kernel, y, start, regressors, options, &
              stat, errmsg)
  end subroutine fit

  subroutine make(self, raw, tree, kernel, y, nugget, design, options, stat, errmsg)
    class(invaskit_gp), intent(inout) :: self
    procedure(c_invaskit_gp_create) :: raw
    type(invaskit_tree), intent(in) :: tree
    type(invaskit_kernel), intent(in) :: kernel
    real(dp), intent(in) :: y(:), nugget(:), design(:, :)
    type(invaskit_options), intent(in), optional :: options
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    type(c_ptr) :: made
    integer(i8) :: n
    integer :: status
    checks = call_on("tree", tree)
    call require_created(checks, "kernel", kernel)
    n = count_of(tree, "n")
    call checks%require_shape("y", shape(y, i8), [n])
    call checks%require_shape("design", shape(design, i8), [n, cols(design)])
    made = c_null_ptr
    status = raw(address(tree), address(kernel), size(nugget, kind=i8), nugget, &
                 checks%checked_vector(y, n), checks%checked_count(cols(design)), design, n, &
                 address(options), made)
    call adopt(self, a_gp, made, checks, status, stat, errmsg)
  end subroutine make

  ! Becomes the model of the same data at other values of the parameters.
  subroutine update(self, values, stat, errmsg)
    class(invaskit_gp), intent(inout) :: self
    real(dp), intent(in) :: values(:)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    type(c_ptr) :: made
    integer(i8) :: count
    integer :: status
    checks = call_on("gp", self)
    count = count_of(self, "parameters")
    call checks%require_shape("values", shape(values, i8), [count])
    made = c_null_ptr
    status = c_invaskit_gp_update(address(self), checks%checked_vector(values, count), made)
    call adopt(self, a_gp, made, checks, status, stat, errmsg)
  end subroutine update

  ! The name of a parameter (from 1). Empty past the last.
  function parameter_name(self, index) result(text)
    class(invaskit_gp), intent(in) :: self
    integer, intent(in) :: index
    character(len=:), allocatable :: text
    type(c_ptr) :: found
    found = c_invaskit_gp_parameter_name(address(self), index - 1_i8)
    text = text_at(found)
  end function parameter_name

  ! The vector that `raw` fills in, whose length is the result `count`.
  function filled(self, raw, count, stat, errmsg) result(values)
    class(invaskit_gp), intent(in) :: self
    procedure(c_invaskit_gp_parameters) :: raw
    character(len=*), intent(in) :: count
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), allocatable :: values(:)
    type(library_call) :: checks
    checks = call_on("gp", self)
    allocate (values(count_of(self, count)), source=0.0_dp)
    call checks%finish(raw(address(self), values), stat, errmsg)
  end function filled

  function parameters(self, stat, errmsg) result(values)
    class(invaskit_gp), intent(in) :: self
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), allocatable :: values(:)
    values = filled(self, c_invaskit_gp_parameters, "parameters", stat, errmsg)
  end function parameters

  ! The derivative of the log-likelihood in each parameter.
  function gradient(self, stat, errmsg) result(values)
    class(invaskit_gp), intent(in) :: self
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), allocatable :: values(:)
    values = filled(self, c_invaskit_gp_gradient, "parameters", stat, errmsg)
  end function gradient

  ! y less the kriged mean at its points.
  function residuals(self, stat, errmsg) result(values)
    class(invaskit_gp), intent(in) :: self
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), allocatable :: values(:)
    values = filled(self, c_invaskit_gp_residuals, "n", stat, errmsg)
  end function residuals

  subroutine coefficients(self, beta, covariance, stat, errmsg)
    class(invaskit_gp), intent(in) :: self
    real(dp), allocatable, target, intent(out) :: beta(:)
    real(dp), allocatable, intent(out), optional :: covariance(:, :)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    real(dp), allocatable, target :: entries(:)
    integer(i8) :: p
    integer :: status
    checks = call_on("gp", self)
    p = count_of(self, "p")
    allocate (beta(p), entries(p*p), source=0.0_dp)
    status = c_invaskit_gp_coefficients(address(self), location(beta), location(entries), p)
    call checks%finish(status, stat, errmsg)
    if (present(covariance)) covariance = reshape(entries, [p, p])
  end subroutine coefficients

  ! As for factors, with beta estimated anew for each point left out.
  subroutine leave_one_out(self, residuals, variances, degrees_of_freedom, stat, errmsg)
    class(invaskit_gp), intent(in) :: self
    real(dp), allocatable, target, intent(out) :: residuals(:), variances(:)
    real(dp), target, intent(out) :: degrees_of_freedom
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    integer :: status
    checks = call_on("gp", self)
    allocate (residuals(count_of(self, "n")), variances(count_of(self, "n")), source=0.0_dp)
    status = c_invaskit_gp_leave_one_out(address(self), location(residuals), location(variances), &
                                         c_loc(degrees_of_freedom))
    call checks%finish(status, stat, errmsg)
  end subroutine leave_one_out

  ! A copy of the kernel at the model's parameters.
  subroutine get_kernel(self, kernel, stat, errmsg)
    class(invaskit_gp), intent(in) :: self
    type(invaskit_kernel), intent(inout) :: kernel
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(c_ptr) :: made
    integer :: status
    made = c_null_ptr
    status = c_invaskit_gp_kernel(address(self), made)
    call adopt(kernel, a_kernel, made, call_on("gp", self), status, stat, errmsg)
  end subroutine get_kernel

  subroutine get_factors(self, factors, stat, errmsg)
    class(invaskit_gp), intent(in) :: self
    type(invaskit_factors), intent(inout) :: factors
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(c_ptr) :: made
    integer :: status
    made = c_null_ptr
    status = c_invaskit_gp_factors(address(self), made)
    call adopt(factors, a_factors, made, call_on("gp", self), status, stat, errmsg)
  end subroutine get_factors

  ! Begins a call at new points with their design.
  type(library_call) function call_at(self, p, design) result(checks)
    class(invaskit_gp), intent(in) :: self
    type(point_layout), intent(in) :: p
    real(dp), intent(in), optional :: design(:, :)
    call require_created(checks, "gp", self)
    call checks%require_points(p, count_of(self, "d"))
    if (present(design)) then
      call checks%require_shape("design", shape(design, i8), [p%n, count_of(self, "p")])
    else
      call checks%require(count_of(self, "p") == 0, "design is absent, but the model has one")
    end if
  end function call_at

  ! Kriging. The variance includes the uncertainty of beta and leaves out the nugget.
  subroutine predict(self, points, mean, variance, design, dim, stat, errmsg)
    class(invaskit_gp), intent(in) :: self
    real(dp), intent(in) :: points(:, :)
    real(dp), intent(inout) :: mean(:)
    real(dp), intent(inout), optional :: variance(:)
    real(dp), intent(in), optional :: design(:, :)
    integer, intent(in), optional :: dim
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    real(dp), allocatable :: regressors(:, :)
    type(point_layout) :: p
    real(dp), allocatable, target :: means(:), variances(:)
    integer :: status
    p = layout_of(points, dim)
    checks = call_at(self, p, design)
    call checks%require_shape("mean", shape(mean, i8), [p%n])
    if (present(variance)) call checks%require_shape("variance", shape(variance, i8), [p%n])
    ! A rank without points must still show that it wants variances, so these are never empty.
    allocate (means(p%n + 1))
    if (present(variance)) allocate (variances(p%n + 1))
    call copy_design(design, p%n, regressors)
    status = c_invaskit_gp_predict(address(self), checks%checked_count(p%n), points, &
                                   p%point_stride, p%coordinate_stride, regressors, &
                                   p%n, location(means), location(variances))
    call checks%finish(status, stat, errmsg)
    if (status < 0) return
    mean = means(:p%n)
    if (present(variance)) variance = variances(:p%n)
  end subroutine predict

  ! Fills each column with a draw at the m points given the data. The draws come from `seed`, or
  ! from `normals`, which has n + m rows of standard normals for each.
  subroutine simulate(self, points, draws, seed, normals, design, dim, stat, errmsg)
    class(invaskit_gp), intent(in) :: self
    real(dp), intent(in) :: points(:, :)
    real(dp), intent(inout) :: draws(:, :)
    integer(i8), intent(in), optional :: seed
    real(dp), intent(in), optional :: normals(:, :), design(:, :)
    integer, intent(in), optional :: dim
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    real(dp), allocatable :: regressors(:, :)
    type(point_layout) :: p
    real(dp), allocatable, target :: noise(:)
    integer(i8) :: chosen_seed, noise_rows
    integer :: status
    p = layout_of(points, dim)
    checks = call_at(self, p, design)
    call checks%require(present(seed) .neqv. present(normals), "give either seed or normals")
    call checks%require_shape("draws", shape(draws, i8), [p%n, cols(draws)])
    noise_rows = count_of(self, "n") + p%n
    if (present(normals)) then
      call checks%require_shape("normals", shape(normals, i8), [noise_rows, cols(draws)])
      noise = [normals, 0.0_dp]
    end if
    chosen_seed = 0
    if (present(seed)) chosen_seed = seed
    call copy_design(design, p%n, regressors)
    status = c_invaskit_gp_simulate(address(self), checks%checked_count(p%n), points, &
                                    p%point_stride, p%coordinate_stride, regressors, &
                                    p%n, chosen_seed, checks%checked_count(cols(draws)), &
                                    location(noise), noise_rows, draws, rows(draws))
    call checks%finish(status, stat, errmsg)
  end subroutine simulate

end module invaskit_processes
