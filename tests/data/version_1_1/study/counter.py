import netsim


class Counter(netsim.Scheme):
    handles_many_macros = True

    def decide(self, view):
        view.log(harm=view.harm)
        view.send(-1, view.slot)
        return netsim.Decision(True, "half", power=0.5)
