! libinvaskit for Fortran 2008. This is the only module that a serial program uses.
module invaskit
  use invaskit_callbacks, only: invaskit_block, invaskit_log, invaskit_progress
  ! allow(use-all)
  use invaskit_constants
  use invaskit_contexts, only: invaskit_context
  use invaskit_factorizations, only: invaskit_factors
  use invaskit_iterations, only: invaskit_iterate, invaskit_residual
  use invaskit_kernels, only: invaskit_kernel
  use invaskit_matrices, only: invaskit_matrix
  use invaskit_processes, only: invaskit_gp
  use invaskit_regression, only: invaskit_ridge
  use invaskit_settings, only: invaskit_option_info, invaskit_options
  use invaskit_trees, only: invaskit_tree
  implicit none
  public

contains

  ! The loaded library's version, as "major.minor.patch".
  function invaskit_library_version() result(text)
    use, intrinsic :: iso_c_binding, only: c_ptr
    use invaskit_calls, only: text_at
    use invaskit_raw, only: c_invaskit_version
    character(len=:), allocatable :: text
    type(c_ptr) :: found
    found = c_invaskit_version()
    text = text_at(found)
  end function invaskit_library_version

  ! The loaded library's INVASKIT_ABI_VERSION.
  integer function invaskit_library_abi()
    use invaskit_raw, only: c_invaskit_abi_version
    invaskit_library_abi = c_invaskit_abi_version()
  end function invaskit_library_abi

end module invaskit
