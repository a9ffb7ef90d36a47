//! Lets the caller stop the work on a large net.

use seldom_expr::Error;

/// Asked now and then. Once it says `true` it must go on doing so, and the work ends with an error.
pub type Interrupt<'i> = &'i (dyn Fn() -> bool + Sync);

pub(crate) const NEVER: Interrupt<'static> = &|| false;

pub(crate) fn go_on(interrupt: Interrupt<'_>) -> Result<(), Error> {
    if interrupt() { Err(Error::new("the work on the net was stopped")) } else { Ok(()) }
}
