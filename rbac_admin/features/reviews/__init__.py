"""Access reviews: a fixed list of access, a decision on each item, and evidence sealed in the log.

Every start, decision and closing is an entry of the log. So a review's rows change only under the
writers' lock, and never without the head moving.
"""
