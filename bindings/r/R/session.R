# The one context of the R process, with its options, progress bar and log.

session <- new.env()
context_options <- c("threads", "pin", "simd", "memory_limit")
bar_delay <- 1
bar_width <- 40

.onLoad <- function(libname, pkgname) { # nolint: object_name_linter.
  session$context <- invaskit_context_create()
  session$option_table <- invaskit_options()
  session$settings <- list(progress = interactive(), log = FALSE)
  session$pid <- Sys.getpid()
  session$uncollected_bytes <- 0
  # Always installed, because it is also where an interrupt is noticed.
  invaskit_context_set_progress(session$context, report_progress)
}

invaskit_options <- function() {
  column <- function(field) texts(function(index) invaskit_option_info(index, field))
  as.data.frame(sapply(c("name", "type", "range", "default", "help"), column, simplify = FALSE))
}

options_handle <- function(options, for_context = FALSE) {
  if (!is_named(options)) {
    refuse("every option must have a name; see invaskit_options()")
  }
  known <- session$option_table
  handle <- invaskit_options_create()
  for (name in names(options)) {
    type <- known$type[known$name == name]
    if (length(type) == 0) {
      invaskit_options_set_int(handle, name, 0) # fails, and suggests the nearest name
    }
    if (name %in% context_options != for_context) {
      refuse("the option ", name, " is set ", if (for_context) "in the call that it concerns" else
        "by invaskit_config()")
    }
    set_option(handle, name, type, options[[name]])
  }
  handle
}

set_option <- function(handle, name, type, value) {
  fits <- switch(type,
    int = is.logical(value) || is.numeric(value) && all(value == round(value)),
    real = is.numeric(value),
    string = is.character(value)
  )
  if (!isTRUE(fits) || length(value) != 1 || is.na(value)) {
    refuse("the option ", name, " must be one value of type ", type, ", and not NA")
  }
  set <- switch(type,
    int = invaskit_options_set_int, real = invaskit_options_set_real, invaskit_options_set_string
  )
  set(handle, name, value)
}

invaskit_config <- function(...) {
  changes <- list(...)
  if (length(changes) == 0) {
    return(all_settings())
  }
  if (!is_named(changes)) {
    refuse("every setting must have a name")
  }
  previous <- all_settings()
  settings <- session$settings
  settings[names(changes)] <- changes
  for (name in c("progress", "log")) {
    if (!is.function(settings[[name]])) as_flag(settings[[name]], paste(name, "if no function,"))
  }
  options <- settings[setdiff(names(settings), c("progress", "log"))]
  invaskit_context_configure(session$context, options_handle(options, for_context = TRUE))
  log <- if (is.function(settings$log)) settings$log else if (settings$log) message
  invaskit_context_set_log(session$context, log)
  session$settings <- settings
  invisible(previous[names(changes)])
}

all_settings <- function() {
  known <- session$option_table[session$option_table$name %in% context_options, ]
  settings <- Map(function(name, type, default) {
    if (type == "string") default else as.numeric(default)
  }, known$name, known$type, known$default)
  settings[names(session$settings)] <- session$settings
  settings
}

invaskit_info <- function() {
  context <- session$context
  results <- texts(function(index) invaskit_context_result_name(context, index))
  in_force <- sapply(intersect(context_options, results), invaskit_context_get, context = context,
                     simplify = FALSE)
  in_force$pin <- in_force$pin == 1
  places <- lapply(seq_len(in_force$threads) - 1, invaskit_context_placement, context = context)
  c(
    list(version = invaskit_version(), abi_version = invaskit_abi_version(),
         simd = invaskit_context_simd(context)),
    in_force,
    list(placement = do.call(rbind, lapply(places, as.data.frame)))
  )
}

# Forked workers share the terminal, so they draw no bar.
report_progress <- function(phase, fraction) {
  progress <- session$settings$progress
  if (is.function(progress)) {
    progress(phase, fraction)
  } else if (progress && Sys.getpid() == session$pid) {
    draw_bar(phase, fraction)
  }
}

draw_bar <- function(phase, fraction) {
  now <- proc.time()[["elapsed"]]
  if (is.null(session$next_draw)) {
    session$next_draw <- now + bar_delay
  }
  if (now >= session$next_draw) {
    session$next_draw <- now + 0.1
    bar <- formatC(strrep("=", round(bar_width * fraction)), width = -bar_width)
    session$bar <- sprintf("%-24.24s [%s] %3.0f%%", phase, bar, 100 * fraction)
    message("\r", session$bar, appendLF = FALSE)
  }
}

# The wrappers call this when a call that reported progress ends, in whatever way.
end_progress <- function() {
  bar <- session$bar
  session$bar <- session$next_draw <- NULL
  if (!is.null(bar)) {
    message("\r", strrep(" ", nchar(bar)), "\r", appendLF = FALSE)
  }
}
