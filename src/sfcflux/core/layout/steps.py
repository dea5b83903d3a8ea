"""The steps that the kernel can take. A program is a list of them."""

(
    PREPARE,  # read the inputs, and set the state of the cell and of any tiles
    BEGIN,  # start a solution, and select all valid points
    BEGIN_REFERENCE,  # or only those whose Ri_b needs the reference solution
    SEARCH,  # find ζ and the integrals of the selected points, with the model's functions
    SEARCH_REFERENCE,  # or with the reference ones
    ROUGHNESS,  # set the roughness lengths of the solution
    ROUGHNESS_OF_SELECTED,  # or only those of the points just solved
    RICHARDSON_NUMBER,  # adjust temperature and humidity to the wind's height, and set Ri_b
    OTHER_RICHARDSON,  # set the variants of Ri_b
    FLUXES,  # set the scales and the fluxes
    FEEDBACK,  # update the skin and the sea's laws from them, and select the points that changed
    REPEAT,  # if there are any, go back to the step after BEGIN
    FLAG_FOLDS,  # flag what lies past a fold
    FLAG_RANGE,  # flag what is past the range of the functions
    AVERAGE_SKINS,  # give the cell the mean skin of its tiles
    AVERAGE_FLUXES,  # and their mean fluxes
    DIAGNOSE,  # write the outputs
    DIAGNOSE_MEANS,  # in a split cell, write those that are means of its tiles
    ON_CELL,  # take the next steps on the first layer,
    ON_ICE,  # on its ice,
    ON_WATER,  # on its water,
    ON_SPARE,  # or on the same layer with a spare solution, from which only Ri_b is kept
) = range(22)
