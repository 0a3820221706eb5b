"""The protocol without SimPy: messages, leases, and a policy for each way of coordinating."""
