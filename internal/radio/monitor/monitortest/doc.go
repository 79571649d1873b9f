// Package monitortest makes TAP devices that pass for monitor interfaces. Only tests import it.
package monitortest
