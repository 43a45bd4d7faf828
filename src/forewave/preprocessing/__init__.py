"""From a timeline to cleaned segments: plan, filter, reject, store."""
