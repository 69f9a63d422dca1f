# The library's statuses as R conditions.

constant <- function(name) {
  ikr_constants()[[name]]
}

# The outermost call into this package: the one that the user wrote.
user_call <- function() {
  for (frame in seq_len(sys.nframe())) {
    if (identical(environment(sys.function(frame)), topenv())) {
      return(sys.call(frame))
    }
  }
}

# The wrappers call this with any status but success. INVASKIT_ERROR_SINGULAR becomes the classes
# invaskit_error_singular and invaskit_error.
signal_status <- function(status, message) {
  statuses <- ikr_constants()
  name <- grep("^(ERROR|WARNING)_", names(statuses)[statuses == status], value = TRUE)
  severity <- if (status < 0) "error" else "warning"
  condition <- structure(
    list(message = message, call = user_call(), status = status),
    class = c(paste0("invaskit_", c(tolower(name), severity)), severity, "condition")
  )
  if (status < 0) stop(condition) else warning(condition)
}

refuse <- function(...) {
  signal_status(constant("ERROR_ARGUMENT"), paste0(...))
}

as_flag <- function(value, name) {
  if (!isTRUE(value) && !isFALSE(value)) {
    refuse(name, " must be TRUE or FALSE")
  }
  value
}

is_named <- function(values) {
  length(values) == 0 || (!is.null(names(values)) && all(nzchar(names(values))))
}
