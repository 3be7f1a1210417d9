"""A slot's tasks in turn: the one that gains most starts, and its server is rated again."""

from uavmec_gym._core.jit import inline
from uavmec_gym._core.records import NONE, Array, Scene
from uavmec_gym._core.scene import SceneArrays, scene_of, trade_in
from uavmec_gym.policies._planning import options, search, worth
from uavmec_gym.policies._planning.stock import open_stock


@inline
def begin(
    arrays: SceneArrays,
    factors: Array,
    memory: Array,
    undecided: Array,
    servers: tuple[Array, Array, Array],
) -> int:
    """List and count the devices with a task. If there are any, fill in the stock and the loads.

    `servers` holds the stock, the loads and the rents, which this overwrites.
    """
    (stock, loads, rents), scene, count = servers, scene_of(arrays), 0
    for i in range(len(scene.devices)):
        undecided[count] = i
        count += scene.devices[i].queue_length > 0
    if count:
        if factors[0].is_second:
            worth.learn(arrays, undecided[:count], stock, rents, memory)
        open_stock(scene.servers, stock)
        options.measure_loads(scene, loads)
    return count


@inline
def start_best(
    scene: Scene, stock: Array, undecided: Array, rated: Array, bars: Array, action: Array
) -> int:
    """Start the option that is furthest above its task's bar, and return its server, or `NONE`.

    `rated` holds a `search.Option` for each device and server. The last undecided task takes the
    started one's place.
    """
    place, server, best_lead = NONE, NONE, 0.0
    for at in range(len(undecided)):
        i = undecided[at]
        for j in range(len(scene.servers)):
            if rated[i, j, 0] - bars[i] > best_lead:
                place, server, best_lead = at, j, rated[i, j, 0] - bars[i]
    if server != NONE:
        i, undecided[place] = undecided[place], undecided[-1]
        price_share = search.price_share(scene.rules, trade_in(scene, i, server))
        terms = (rated[i, server, 1], price_share, rated[i, server, 2])
        options.take(scene, stock, i, server, terms, action)
    return server
